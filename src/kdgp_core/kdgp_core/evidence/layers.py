"""Turns a ledger into what a Gaussian process takes: a bounded set of places per transmitter."""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.evidence.changes import latest_changes
from kdgp_core.evidence.ledger import MOVES, PATH, STEPS, STRIDES, Ledger, most_places
from kdgp_core.evidence.table import CELL_BITS, Table, bits_to_drop, cell_codes
from kdgp_core.evidence.tally import (
    COUNT,
    FIRST,
    LAST,
    MEAN,
    SILENCES,
    STATISTICS,
    forget,
    pool,
    pool_spots,
    since,
    starts_of,
)
from kdgp_core.evidence.wander import wandering
from kdgp_core.model import Model

_STRETCH = 0.5  # of the site: how far along its track a moving receiver keeps its offset
_ONE_PASS = 0.26  # stretches; a place with readings further apart was passed again
_MOVING_SHARE = 0.051  # of its readings, at which a sensor on a track has moved
_MOST_WILD = 3
_LEAST_SPREAD_SHARE = 0.1  # of the level


class Layer(NamedTuple):
    """The m places at which some transmitters were listened for, in Z-order."""

    transmitters: Ints
    positions: Floats  # (m, 2)
    tally: Floats  # (m, statistic, transmitter)
    tracks: Floats  # (m, 2) the sensor that passed, and how many stretches along; NaN if none
    on_tracks: bool = False  # whether moving sensors gave most of it

    def take(self, places: np.ndarray | slice) -> "Layer":
        """Return some of the places."""
        positions, tally, tracks = self.positions[places], self.tally[places], self.tracks[places]
        return self._replace(positions=positions, tally=tally, tracks=tracks)


def layers_of(model: Model, ledger: Ledger, gate: float) -> list[Layer]:
    """Return the evidence that counts. Transmitters with the same places share a layer."""
    places, _, tracks = ledger
    if not len(places.keys):
        return [_nowhere(list(range(len(model.names))))]
    if (changes := latest_changes(model, ledger)).any():
        places = places._replace(each=since(places.each, changes))
    figures, stands = tracks.common, wandering(model, ledger)
    if stands.any():
        bits = CELL_BITS * stands[np.searchsorted(tracks.sensors, places.sensors)]
        places = places.pooled(places.keys >> bits << bits)
    if gate:
        places = places._replace(each=forget(places.each, wild_places(places.each, gate)))
    walks = ~stands & (figures[:, MOVES] > _MOVING_SHARE * figures[:, STRIDES])
    pace = walks * figures[:, PATH] / np.maximum(figures[:, STEPS], 1)
    paces = pace[np.searchsorted(tracks.sensors, places.sensors)]

    listened = places.each[:, COUNT] + places.each[:, SILENCES] > 0
    alike: dict[bytes, list[int]] = {}
    for transmitter in range(len(model.names)):
        alike.setdefault(listened[:, transmitter].tobytes(), []).append(transmitter)
    most = max(most_places(model), 0 if model.max_places else len(tracks.keys))
    layers = []
    for transmitters in alike.values():
        rows = listened[:, transmitters[0]]
        if not rows.any():
            layers.append(_nowhere(transmitters))
            continue
        chosen = Table(places.keys[rows], places.common[rows], places.each[rows][..., transmitters])
        pooled, on_tracks = _pooled(model, chosen, paces[rows], most), np.median(paces[rows]) > 0
        layers.append(Layer(np.array(transmitters), *pooled, bool(on_tracks)))
    return layers


def along_track(extent: float, tally: Floats, pace: Floats | float) -> Floats:
    """Return how many stretches along its track each place is, at `pace` per step; or NaN."""
    pace = pace / (_STRETCH * extent)
    first, last = tally[:, FIRST].min(axis=1), tally[:, LAST].max(axis=1)
    one_pass = (pace > 0) & ((last - first) * pace < _ONE_PASS)
    return np.where(one_pass, (first + last) / 2 * pace, np.nan)


def wild_places(tally: Floats, gate: float) -> np.ndarray:
    """Tell which levels lie further outside all the rest than `gate` times their spread."""
    heard = tally[:, COUNT] > 0
    wild = np.zeros_like(heard)
    if len(tally) < 3:
        return wild
    levels = np.where(heard, tally[:, MEAN], np.nan)
    low, high = np.fmin.reduce(levels), np.fmax.reduce(levels)
    least = gate * _LEAST_SPREAD_SHARE * np.minimum(np.abs(low), np.abs(high))
    for transmitter in np.flatnonzero((heard.sum(axis=0) > 2) & (high - low > least)):
        rows = np.flatnonzero(heard[:, transmitter])
        values = levels[rows, transmitter]
        order = np.argsort(-np.abs(values - np.median(values)), kind="stable")
        for count in range(min(1 + len(rows) // 20, _MOST_WILD), 0, -1):
            rest, suspects = values[order[count:]], values[order[:count]]
            spread = max(rest.std(), _LEAST_SPREAD_SHARE * abs(rest.mean()))
            outside = np.maximum(suspects - rest.max(), rest.min() - suspects)
            if spread and outside.min() > 1.000001 * gate * spread:
                wild[rows[order[:count]], transmitter] = True
                break
    return wild


def _nowhere(transmitters: list[int]) -> Layer:
    tally = np.zeros((0, STATISTICS, len(transmitters)))
    return Layer(np.array(transmitters), np.zeros((0, 2)), tally, np.zeros((0, 2)))


def _pooled(model: Model, places: Table, paces: Floats, most: int) -> tuple[Floats, Floats, Floats]:
    codes = cell_codes(model, places.common[:, :2])
    order = np.argsort(codes, kind="stable")
    places, codes, paces = places.rows(order), codes[order], paces[order]
    if len(codes) > most:
        starts = starts_of(codes >> bits_to_drop(codes, most))
    else:
        starts = np.arange(len(codes))
    spots, tally = pool_spots(places.common, starts), pool(places.each, starts)
    sensors = places.sensors
    alone = np.maximum.reduceat(sensors, starts) == np.minimum.reduceat(sensors, starts)
    along = along_track(model.extent, tally, alone * paces[starts])
    return spots[:, :2], tally, np.column_stack([sensors[starts], along])
