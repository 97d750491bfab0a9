"""The paper's Algorithm 1 on the plume, line by line, as one of 100 sensors sees it.

The field is f(x) = Φ(x)ᵀw. `Model.features` scales Φ so that the prior of w is N(0, I).
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import KDTree

from field_sim.source import make_source
from field_sim.world import World
from kdgp_core import KalmanGP, Model, dual_extrema

SENSORS, STEPS, RADIO_RANGE, MAX_ROUNDS, THRESHOLD = 100, 12, 2.0, 15, 1e-6

model = Model(
    bounds=(0, 0, 10, 10), signal_std=4, length_scale=0.5, noise_std=0.5, basis_size=400,
    step_period=25, time_scale=3600, offsets=False,
)  # fmt: skip
plume = make_source(World(field="plume", sensors=SENSORS), model)
positions = plume.positions(1)
neighbours = KDTree(positions).query_ball_point(positions, RADIO_RANGE)  # each includes itself

size = model.basis_size
m, P = np.zeros(size), np.eye(size)
central = KalmanGP(model)  # for comparison: one computer that is given every reading

for step in range(1, STEPS + 1):
    readings = [reading.value for reading in plume.readings(step)]

    # 1. Sensor r fills column r of its H_r with Φ(x_r) and y_r. The other columns are zero.
    H = np.zeros((SENSORS, size + 1, SENSORS))
    for r, features in enumerate(model.features(positions)):
        H[r, :, r] = [*features, readings[r]]

    # 2. H_r ← max(0, max_j H_j) + min(0, min_j H_j) over the neighbours j, until it settles.
    for _ in range(MAX_ROUNDS):
        before, H = H, np.array([dual_extrema(H[heard]) for heard in neighbours])
        if np.sqrt(np.mean((H - before) ** 2, axis=(1, 2))).max() < THRESHOLD:
            break
    basis_rows, y = H[0, :-1], H[0, -1]  # sensor 0's copy, which is now everybody's

    # 3. Predict: m ← a·m, P ← a²P + (1 - a²)I
    a = np.exp(-model.step_period / model.time_scale)
    m, P = a * m, a**2 * P + (1 - a**2) * np.eye(size)

    # 4. Update: S = HᵀPH + σ_n²I, K = PHS⁻¹, m ← m + K(y - Hᵀm), P ← P - KSKᵀ
    S = basis_rows.T @ P @ basis_rows + model.noise_std**2 * np.eye(SENSORS)
    K = np.linalg.solve(S, basis_rows.T @ P).T
    m, P = m + K @ (y - basis_rows.T @ m), P - K @ S @ K.T

    central.advance(steps=1)
    central.update(positions, readings)

# 5. Publish the mean Φ(x)ᵀm and the variance Φ(x)ᵀPΦ(x).
xs, ys, central_mean, _ = central.map(cells=60)
grid = model.features(np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2))
mean = (grid @ m).reshape(central_mean.shape)
variance = ((grid @ P) * grid).sum(axis=1).reshape(central_mean.shape)
print(f"sensor 0 differs from the central filter by {abs(mean - central_mean).max():.0e}")

panels = {"plume": plume.truth(STEPS, xs, ys), "sensor 0's mean": mean, "its variance": variance}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
for ax, (title, values) in zip(axes, panels.items(), strict=True):
    top = None if values is variance else panels["plume"].max()
    figure.colorbar(ax.pcolormesh(xs, ys, values, vmin=0, vmax=top))
    ax.plot(*positions.T, "w.", markersize=3)
    ax.set(title=title, aspect="equal")
figure.savefig("algorithm_1.png")
