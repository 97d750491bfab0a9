"""All conversion between kdgp_msgs and the core's plain objects."""

from array import array

import numpy as np
from kdgp_msgs import msg
from numpy.typing import ArrayLike

from kdgp_core.filter import GridMap


def doubles(values: ArrayLike) -> "array[float]":
    """Return values for a float64[] field, which takes an array far faster than a list."""
    return array("d", np.asarray(values, dtype=float).tobytes())


def map_to_message(estimate: GridMap, step: int, unit: str, frame_id: str) -> msg.FieldMap:
    """Wrap a map. The caller sets the stamp."""
    x, y, mean, variance = map(doubles, estimate)
    message = msg.FieldMap(step=step, unit=unit, x=x, y=y, mean=mean, variance=variance)
    message.header.frame_id = frame_id
    return message


def map_from_message(message: msg.FieldMap) -> GridMap:
    """Unwrap a map. The true field's variance has no rows."""
    x, y = np.array(message.x), np.array(message.y)
    mean, variance = (np.reshape(flat, (-1, len(x))) for flat in (message.mean, message.variance))
    return GridMap(x, y, mean, variance)
