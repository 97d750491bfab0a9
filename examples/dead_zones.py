"""Dead zones from scans in which "not heard" is evidence, and not a missing value.

A level y counts as itself, and a silence as y < floor. A place is dead with the chance

    P(f(x) < threshold) = normal_cdf((threshold - mean(x)) / std(x))
"""

import matplotlib.pyplot as plt
import numpy as np

from kdgp_tools.mapping import map_log

ROUTER, SENSITIVITY, THRESHOLD = (10, 12), -85, -75


def true_level(x, y):
    """Return log-distance path loss, less 15 dB behind a wall at x = 35."""
    return -35 - 25 * np.log10(np.hypot(np.hypot(x - ROUTER[0], y - ROUTER[1]), 1)) - 15 * (x > 35)


rng = np.random.default_rng(0)
x, y = rng.uniform((0, 0), (60, 30), (80, 2)).T
levels = true_level(x, y) + rng.normal(0, 3, len(x))
heard = levels > SENSITIVITY
log = np.column_stack([x, y, np.where(heard, levels, -200)])
np.savetxt("scans.csv", log, fmt="%.1f", delimiter=",", header="x,y,rssi", comments="")

maps = map_log("scans.csv", missing=-200, bounds=(0, 0, 60, 30)).maps
dead_chance = maps.dead_chance(THRESHOLD)
truth = true_level(*np.meshgrid(maps.x, maps.y))
print(f"dead: {np.mean(dead_chance > 0.5):.0%} by the map, {np.mean(truth < THRESHOLD):.0%} truly")

figure, ax = plt.subplots(figsize=(9, 4.6), layout="constrained")
mesh = ax.pcolormesh(maps.x, maps.y, dead_chance, cmap="Reds", vmin=0, vmax=1)
figure.colorbar(mesh, label="chance of a dead zone")
ax.contour(maps.x, maps.y, truth, [THRESHOLD], colors="black")
ax.plot(x[heard], y[heard], "o", color="tab:blue", label="heard")
ax.plot(x[~heard], y[~heard], "x", color="white", label="not heard")
ax.set(title=f"The chance of less than {THRESHOLD} dBm, and the true edge", aspect="equal")
ax.legend(facecolor="lightgrey")
figure.savefig("dead_zones.png")
