"""Readings summed up by sensor and place, a block of steps at a time.

A sensor's rows depend on its own readings alone. So two ledgers can be merged at any age, by
taking each sensor's rows from the one that has heard more of it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence import watch
from kdgp_core.evidence.table import CELL_BITS, Table, bits_to_drop, cell_codes
from kdgp_core.evidence.tally import (
    COUNT,
    FIRST,
    LAST,
    MEAN,
    SCATTER,
    STATISTICS,
    fade,
    forget,
    lengths_of,
    starts_of,
    tally_each,
)
from kdgp_core.model import Model

# A sensor's own figures: the bits that its cells have dropped, its moves between readings, and
# the number and sum of all the levels that it has heard.
COARSENESS, STRIDES, MOVES, STEPS, PATH, PATH_SQUARES, HEARD, SUM = range(8)

_SENSOR_PLACES = 256
_USUAL_NOISE_SHARE = 0.15
_LEAST_SPIKE_SHARE = 0.05  # of the level, since whole-number readings can have no scatter at all


def most_places(model: Model, for_one: int = _SENSOR_PLACES) -> int:
    """Return how many places the map may use. Its cost is their cube times the transmitters."""
    return model.max_places or round(for_one / len(model.names) ** (1 / 3))


@dataclass(frozen=True, eq=False)
class Ledger:
    """`places` holds spots and tallies, `visits` and `tracks` what `watch` needs, and figures."""

    places: Table
    visits: Table
    tracks: Table  # one row for each sensor

    def __iter__(self) -> Iterator[Table]:
        return iter((self.places, self.visits, self.tracks))

    @classmethod
    def empty(cls, model: Model) -> "Ledger":
        """Return the ledger of no readings."""
        widths = (3, STATISTICS), (2, watch.VISIT_FIELDS), (8, watch.VERDICT_FIELDS)
        none = np.zeros(0, dtype=np.int64)
        return cls(*(Table.blank(none, *width, len(model.names)) for width in widths))

    def with_block(
        self, model: Model, readings: Floats, gate: float, timed: bool = True
    ) -> "Ledger":
        """Add rows of step, sensor, x, y and levels, in order of step and later than all before.

        Unless they are `timed`, their order says nothing about a change in the world.
        """
        readings = readings[np.argsort(readings[:, 1], kind="stable")]
        sensors = readings[:, 1].astype(np.int64)
        starts = starts_of(sensors)
        tracks, rows = self.tracks.including(sensors[starts] << CELL_BITS)
        tracks.common[rows] += np.add.reduceat(_figures(readings), starts)
        keys = sensors << CELL_BITS | cell_codes(model, readings[:, 2:4])
        block = _summed(model, keys, readings, gate)
        places, visits = self.places, self.visits
        if timed and not model.time_scale:
            fresh = block.pooled(block.keys >> watch.WATCH_BITS << watch.WATCH_BITS)
            verdicts = tracks.each[rows]
            visits, alarms = watch.compare(model, visits, fresh, verdicts)
            tracks.each[rows] = verdicts
            places = _without_contradicted(model, places, fresh, alarms)
        places = _added(model, places, _coarsened(block, tracks))
        return Ledger(_bounded(places, tracks, most_places(model)), visits, tracks)


def _figures(readings: Floats) -> Floats:
    """Return what each reading adds to its sensor's figures. `readings` is sorted by sensor."""
    figures = np.zeros((len(readings), 8))
    change = readings[1:, :4] - readings[:-1, :4]
    follows = change[:, 1] == 0
    squares = follows * (change[:, 2] ** 2 + change[:, 3] ** 2)
    figures[1:, STRIDES], figures[1:, STEPS] = follows, follows * change[:, 0]
    figures[1:, MOVES], figures[1:, PATH_SQUARES] = squares > 0, squares
    figures[1:, PATH] = np.sqrt(squares)
    heard = np.isfinite(readings[:, 4:])
    figures[:, HEARD] = heard.sum(axis=1)
    figures[:, SUM] = np.where(heard, readings[:, 4:], 0.0).sum(axis=1)
    return figures


def _summed(model: Model, keys: Ints, readings: Floats, gate: float) -> Table:
    """Sum up a block by its finest cells."""
    steps, levels = readings[:, 0], readings[:, 4:]
    spots = np.column_stack([readings[:, 2:4], np.ones(len(keys))])
    each = Table(keys, spots, tally_each(steps, levels))
    block = each.pooled(keys)
    if not (gate or model.time_scale):
        return block
    together, tally = block.each[np.searchsorted(block.keys, keys)], each.each
    if gate and (spikes := _is_spike(tally, together, gate)).any():
        tally = forget(tally, spikes)
    elif not model.time_scale:
        return block
    if model.time_scale:
        fade(tally, _memory(model) ** (together[:, LAST] - tally[:, LAST]))
    return each._replace(each=tally).pooled(keys)


def _is_spike(own: Floats, together: Floats, gate: float) -> np.ndarray:
    """Tell which readings are far from the others of their block at the same spot."""
    others = np.maximum(together[:, COUNT] - 1, 1)
    apart = (own[:, MEAN] - together[:, MEAN]) * (others + 1) / others
    scatter = together[:, SCATTER] - apart**2 * others / (others + 1)
    least = _LEAST_SPIKE_SHARE * (own[:, MEAN] - apart)
    variance = np.maximum(scatter / np.maximum(others - 1, 1), least**2)
    return (own[:, COUNT] > 0) & (others >= 3) & (apart**2 > 1.000001 * gate**2 * variance)


def _memory(model: Model) -> float:
    """Return the weight that a place's readings keep per step, as in a Kalman filter of it."""
    given = not {"signal_std", "noise_std"}.intersection(model.learn)
    noise_share = model.noise_std / model.signal_std if given else _USUAL_NOISE_SHARE
    return math.exp(-math.sqrt(1 - model.persistence**2) / noise_share)


def _without_contradicted(model: Model, places: Table, fresh: Table, alarms: watch.Alarms) -> Table:
    if not (alarms.at_spot.any() or alarms.before_step.any()):
        return places
    gone = np.zeros_like(places.each[:, FIRST], dtype=bool)
    for sensor, before in zip(np.unique(fresh.sensors), alarms.before_step, strict=True):
        gone |= (places.sensors == sensor)[:, None] & (places.each[:, FIRST] < before)
    for visit in np.flatnonzero(alarms.at_spot.any(axis=1)):
        own = np.flatnonzero(places.sensors == fresh.sensors[visit])
        squares = np.square(places.common[own, :2] - fresh.common[visit, :2]).sum(axis=1)
        reach = max(4 * watch.still_radius(model) ** 2, squares.min(initial=np.inf))
        gone[own[squares <= reach]] |= alarms.at_spot[visit]
    return places._replace(each=forget(places.each, gone))


def _coarsened(table: Table, tracks: Table) -> Table:
    if not tracks.common[:, COARSENESS].any():
        return table
    bits = tracks.common[np.searchsorted(tracks.sensors, table.sensors), COARSENESS].astype(int)
    return table.pooled(table.keys >> bits << bits)


def _added(model: Model, places: Table, block: Table) -> Table:
    places, rows = places.including(block.keys)
    old = places.rows(rows)
    if model.time_scale:
        fade(old.each, _memory(model) ** np.maximum(block.each[:, LAST] - old.each[:, LAST], 0))
    both = block.joined(old.rows(old.common[:, 2] > 0))
    _, places.common[rows], places.each[rows] = both.pooled(both.keys)
    return places


def _bounded(places: Table, tracks: Table, most: int) -> Table:
    """Give a sensor with too many places larger cells from now on."""
    if len(places.keys) == len(tracks.keys):
        return places
    starts = starts_of(places.sensors)
    counts = lengths_of(starts, len(places.keys))
    crowded = np.flatnonzero(counts > most)
    for row in crowded:
        keys = places.keys[starts[row] : starts[row] + counts[row]]
        tracks.common[row, COARSENESS] = bits_to_drop(keys, most)
    return _coarsened(places, tracks) if len(crowded) else places
