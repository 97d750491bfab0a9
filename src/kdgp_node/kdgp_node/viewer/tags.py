"""Finds room on the main panel for the names of marks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats
from kdgp_node.viewer.layout import SceneLayout
from kdgp_node.viewer.legend import text_width

TAG_SIZE = 13

_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_MARK = 9.0  # pixels from a mark's middle that its name keeps clear of


def half_plate(words: str, size: float = TAG_SIZE) -> Floats:
    """Return half the width and height, in pixels, of the plate under `words`."""
    return np.array([text_width(words) * size / 2 + 3, size / 2 + 1])


def placed_tags(
    layout: SceneLayout, tags: Sequence[tuple[str, ArrayLike]], marks: ArrayLike
) -> list[tuple[str, Floats]]:
    """Put each name beside its place, on the panel, where it hides least of marks and names."""
    centre, _, sides, _ = layout.panels["mean"]
    taken = layout.place("mean", np.reshape(marks, (-1, 2)))
    halves = np.full_like(taken, _MARK * layout.pixel)
    placed = []
    for words, place in tags:
        half = half_plate(words) * layout.pixel
        play = np.maximum(sides / 2 - half, 0)
        nearest = np.clip(layout.place("mean", place), centre - sides / 2, centre + sides / 2)
        beside = nearest + _SIDES * (half + _MARK * layout.pixel)
        spots = np.clip(beside, centre - play, centre + play)
        overlaps = np.clip(half + halves - abs(spots[:, None] - taken), 0, 2 * halves)
        # Whole pixels, so that rounding errors do not choose among the free sides.
        hidden = np.rint(overlaps / layout.pixel).prod(axis=2).sum(axis=1)
        at = spots[hidden.argmin()]
        placed.append((words, at))
        taken, halves = np.vstack([taken, at]), np.vstack([halves, half])
    return placed
