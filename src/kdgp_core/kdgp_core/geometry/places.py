"""Sorts a log's positions into places."""

import math
from typing import TYPE_CHECKING

import numpy as np

from kdgp_core.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.spatial import KDTree


def label_distinct(positions: Floats) -> Ints:
    """Number the distinct positions from 0, in order of appearance. Returns shape (n,)."""
    points = positions[:, 0] + 1j * positions[:, 1]
    _, first, labels = np.unique(points, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[labels]


def label_nearby(positions: Floats) -> tuple[Ints, float]:
    """Number groups of a walk's positions. Returns the labels (n,) and the groups' radius.

    The radius is 1% of the walk's extent. If the walk is a series of stops with a wandering fix,
    it grows to take in a whole stop, which shows as a count of groups that no longer falls.
    """
    low, high = np.percentile(positions, [2, 98], axis=0, method="nearest")  # without stray fixes
    radii = 0.01 * (float((high - low).max()) or 1.0) * 1.4 ** np.arange(6)
    tree = _tree(positions)
    groupings = [_group(tree, positions, radius) for radius in radii]
    for radius, labels, wider in zip(radii, groupings, groupings[1:], strict=False):
        if np.median(np.bincount(labels)) >= 3 and wider.max() >= 0.9 * labels.max():
            return labels, float(radius)
    return groupings[0], float(radii[0])


def nearest_gap(positions: Floats) -> float:
    """Return the shortest distance between two of the positions."""
    return float(np.min(_tree(positions).query(positions, k=[2])[0], initial=math.inf))


def _tree(positions: Floats) -> "KDTree":
    from scipy.spatial import KDTree  # only for logs: it would cost a sensor 7 MB

    return KDTree(positions)


def _group(tree: "KDTree", positions: Floats, radius: float) -> Ints:
    labels = np.full(len(positions), -1)
    count = 0
    for index in range(len(positions)):
        if labels[index] < 0:
            near = np.array(tree.query_ball_point(positions[index], radius))
            labels[near[labels[near] < 0]] = count
            count += 1
    return labels


def is_walk(labels: Ints) -> bool:
    """Tell whether positions rarely repeat: most of them were read only once."""
    return bool(np.mean(np.bincount(labels) == 1) > 0.5)
