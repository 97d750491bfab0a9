"""Runs swarms on given readings. As a script it lets another interpreter do that.

python processors.py CASES.json MAPS.npz
"""

import json
import platform
import sys
from pathlib import Path

import numpy as np

from kdgp_core.model import Model
from kdgp_core.protocol.network import Network
from kdgp_core.protocol.sensor import Sensor
from kdgp_core.reading import Reading
from kdgp_core.settings import Identity, Protocol


def results(values, rows):
    """Return what a sensor shows at steps 1, 2, 4 … and the last, from (step, sensor, 2 + T)."""
    model, ids = Model.learning(values), range(len(rows[0]))
    links = [[other for other in ids if other != one] for one in ids]
    network = Network(links)
    for one in ids:
        network.start(one, Sensor(model, Protocol(), Identity(one, links[one]), now=0.0))
    network.run(2.0)
    found, sensor = {}, network.sensors[0]
    for step, looks in enumerate(rows, start=1):
        for one, (x, y, *levels) in enumerate(looks):
            network.measure(Reading(step, one, x, y, tuple(levels) if levels[1:] else levels[0]))
        network.run(model.step_period)
        if step.bit_count() == 1 or step == len(rows):
            maps = sensor.estimate().maps(13)
            shown = {
                "mean": maps.means,
                "std": np.sqrt(maps.variances),
                "strongest std": np.sqrt(sensor.estimate().map(13).variance),
                "serving": maps.serving(),
                "model": np.array(maps.models),
                "outliers": np.isin(ids, sensor.outliers()).astype(int),
            }
            found |= {f"{name} at step {step}": array for name, array in shown.items()}
    return found


if __name__ == "__main__":
    cases = json.loads(Path(sys.argv[1]).read_text())
    arrays = {
        f"{name}: {key}": array
        for name, case in cases.items()
        for key, array in results(*case).items()
    }
    np.savez(sys.argv[2], machine=platform.machine(), **arrays)
