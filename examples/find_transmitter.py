"""Find a transmitter from the levels that 60 sensors hear, with a radius that says how surely.

A signal's mean falls with the distance from a source s, whose place is unknown:

    f(x) = power - 10 n log₁₀ √(|x - s|² + h²) + shadowing(x)

The map weighs every possible s by how well it explains the levels.
"""

import matplotlib.pyplot as plt
import numpy as np

from field_sim.source import make_source
from field_sim.world import World
from kdgp_core import Model
from kdgp_tools.mapping import map_log

ROUTER = (28, 9)

site = Model(bounds=(0, 0, 40, 30), noise_std=2, offset_std=3)
radio = make_source(World(field="radio", sensors=60, router=ROUTER), site)
readings = [reading for step in range(1, 6) for reading in radio.readings(step)]
log = [(reading.x, reading.y, reading.value) for reading in readings]
np.savetxt("levels.csv", log, fmt="%.1f", delimiter=",", header="x,y,rssi", comments="")

result = map_log("levels.csv", bounds=site.bounds)
(found,) = result.estimate.locations.values()
error = np.hypot(found.x - ROUTER[0], found.y - ROUTER[1])
print(f"found {error:.1f} m from the router, and within {found.radius:.1f} m with a chance of 95%")

x, y, mean, _ = result.maps.strongest()
figure, ax = plt.subplots(figsize=(7, 4.8), layout="constrained")
figure.colorbar(ax.pcolormesh(x, y, mean), label="dBm")
ax.plot(*result.survey.positions.T, "w.", label="sensors")
ax.plot(*ROUTER, "r*", markersize=12, label="the router")
ax.add_patch(plt.Circle((found.x, found.y), found.radius, fill=False, label="where it is found"))
ax.set(aspect="equal")
ax.legend(facecolor="lightgrey")
figure.savefig("find_transmitter.png")
