"""The statistics as format 3 stores them. Files depend on this: a change needs a new format."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.limits import MAX_SENSORS
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.summary import Receivers, Statistics
from kdgp_core.statistics.tiling import COARSEST, FINEST

_EACH = "transmitters"
# The arrays in their order, with the shape of one row. The pending readings follow them.
_CELLS = {
    "sensor": (), "position": (2,), "scans": (), "dispersion": (),
    "count": (_EACH,), "mean": (_EACH,), "scatter": (_EACH,), "silences": (_EACH,),
    "last": (_EACH,),
}  # fmt: skip
_RECEIVERS = {
    "id": (), "grid": (), "joined": (), "strides": (), "heard": (_EACH,), "total": (_EACH,),
    "cusum": (3, _EACH), "change_step": (4, _EACH), "change_jump": (4, _EACH),
    "change_votes": (4, _EACH),
}  # fmt: skip
_WHOLE_NUMBERS = "sensor", "id", "grid"


def export(statistics: Statistics, pending: Floats) -> tuple[dict[str, int], list[Floats]]:
    """Return how many rows each table has, and the arrays."""
    cells, receivers = statistics.cells, statistics.receivers
    sizes = {"cells": len(cells.sensor), "receivers": len(receivers.id), "pending": len(pending)}
    arrays = [getattr(cells, name) for name in _CELLS]
    return sizes, [*arrays, *(getattr(receivers, name) for name in _RECEIVERS), pending]


def restored(
    sizes: Mapping[str, int], transmitters: int, numbers: Floats
) -> tuple[Statistics, tuple[Floats, ...], Floats]:
    """Read the statistics and the pending readings off `numbers`, and return the rest too."""

    def take(*shape: Any) -> Floats:
        nonlocal numbers
        shape = tuple(transmitters if size == _EACH else size for size in shape)
        require(min(shape) >= 0)
        array, numbers = np.split(numbers, [math.prod(shape)])
        return array.reshape(shape).copy()

    def table(layers: Mapping[str, tuple[Any, ...]], rows: int) -> dict[str, Any]:
        arrays = {name: take(rows, *shape) for name, shape in layers.items()}
        require(all((np.abs(array) < 1e250).all() for array in arrays.values()))
        whole = arrays.keys() & _WHOLE_NUMBERS
        return arrays | {name: arrays[name].clip(-1e9, 1e9).astype(np.int64) for name in whole}

    cells = Cells(**table(_CELLS, sizes["cells"]))
    receivers = Receivers(**table(_RECEIVERS, sizes["receivers"]))
    pending = take(sizes["pending"], 4 + transmitters)
    return *checked(Statistics(cells, receivers), pending), numbers


def checked(statistics: Statistics, pending: Floats) -> tuple[Statistics, tuple[Floats, ...]]:
    """Return the parts of a state, or raise ValueError if no readings could have given them."""
    cells, receivers = statistics.cells, statistics.receivers
    require((np.diff(cells.sensor) >= 0).all())
    require(np.array_equal(np.unique(cells.sensor), receivers.id))
    require(np.isin([*receivers.id, *pending[:, 1]], np.arange(MAX_SENSORS)).all())
    require(np.isin(receivers.grid, np.arange(FINEST, COARSEST + 1)).all())
    require((cells.scans > 0).all() and (np.abs(cells.position) < 1e12).all())
    require(all((part >= 0).all() for part in (cells.count, cells.scatter, cells.silences)))
    require((np.abs(pending[:, :4]) < 1e12).all() and (pending[:, 0] > 0).all())
    require(not (pending[:, 4:] > 1e100).any())
    return statistics, (pending,) if len(pending) else ()


def require(condition: object) -> None:
    """Raise ValueError unless a stored part is as it must be."""
    if not condition:
        raise ValueError
