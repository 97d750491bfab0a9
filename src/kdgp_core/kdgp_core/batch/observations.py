"""What the places say of each transmitter, before anything is learnt."""

import math
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Bools, Floats, Ints
from kdgp_core.batch.outliers import excess_variance, nearest_others, supported, winsorised
from kdgp_core.kalman.kernels import distances
from kdgp_core.model import Model
from kdgp_core.statistics.cells import Cells
from kdgp_core.statistics.places import drift_of

_DBM = -150.0, -19.9  # where the median of a signal's levels lies
_USUAL_FLOOR = -100.0  # dBm, of Wi-Fi and Bluetooth radios
_BELOW_FLOOR = 15.0  # dB, or three times the usual shadowing
_SIGNAL_SPREAD = 10.0  # dB over a site, however alike a few places are
_NOISE_SHARE = 0.15  # of the spread, until a place has been read twice
_FURTHEST = 1e4  # spreads from the median; beyond it, rounding would spoil the other places
_SILENCES = 64  # places of a transmitter, or as many as heard it; further ones say little more
_SCANS_OF_A_STOP = 10  # more than a receiver takes in passing
_STRETCH = 0.5  # of the site: how far a receiver goes before it turns, and is shaded otherwise
PATCH = 192  # places that are learnt from together, at the cost of their cube


class Observations(NamedTuple):
    """One transmitter's n places, patch by patch. A silent one's `level` is the floor."""

    rows: Ints  # among the site's places
    position: Floats
    level: Floats
    clipped: Floats  # what has been cut off an outlier
    supported: Floats  # as much of the level as its neighbours bear out
    silent: Bools
    noise: Floats  # the variance of the level, from the scans
    drift: Floats  # and from its age, as a share of σ_s²
    track: Floats  # how far along a moving receiver's way it lies, in stretches; NaN if on none
    patches: list[slice]
    centre: float  # the usual level
    spread: float  # and roughly how far others lie from it
    noise_std: float
    shadow: float  # the level in a shielded room
    depth: float  # a level that is too far below the floor for any reading to tell of
    surveyed: Floats  # (2, 2) the corners of all transmitters' places
    has_source: bool
    source: tuple[float, float] | None  # where the transmitter is known to be

    def only(self, chosen: Bools) -> "Observations":
        """Return some of the places, as one patch."""
        layers = (layer[chosen] for layer in self[:9] if isinstance(layer, np.ndarray))
        return Observations._make([*layers, [slice(None)], *self[10:]])


def is_signal(model: Model, places: Cells) -> bool:
    """Tell whether the field is a signal strength in dBm."""
    if model.trend != "auto":
        return model.trend == "path_loss"
    levels = places.mean[places.heard]
    return not len(levels) or bool(_DBM[0] < _median(levels) < _DBM[1])


def floor_of(model: Model, places: Cells) -> float:
    """Return the floor: as given, or below the weakest level by the gap that chance leaves."""
    heard = places.heard
    if model.floor or not heard.any():
        return model.floor or _USUAL_FLOOR
    weakest = np.sort(np.where(heard, places.mean, np.inf).min(axis=1)[heard.any(axis=1)])
    low, middle = weakest[int(len(weakest) > 9)], _median(places.mean[heard])  # one may be broken
    reach = middle - (min(low, _USUAL_FLOOR) if is_signal(model, places) else 2 * low - middle)
    return float(low - reach / heard.sum())


def places_within(budget: int, cells: Cells) -> int:
    """Return how many places cost all transmitters what `budget` places would cost one."""
    used = np.minimum(2 * cells.heard.sum(axis=0), (cells.heard | cells.silent).sum(axis=0))
    return round(budget / max(np.sum((used / max(len(cells.sensor), 1)) ** 3), 1.0) ** (1 / 3))


def observations_of(model: Model, places: Cells, step: int, gate: float) -> list[Observations]:
    """Return each transmitter's places as they count at `step`."""
    signal, floor = is_signal(model, places), floor_of(model, places)
    heard, silent, known = places.heard, places.silent, model.known_positions
    usual = _median(places.mean[heard]) if heard.any() else floor
    depth = (floor if model.floor or silent.any() else min(floor, _USUAL_FLOOR)) - _BELOW_FLOOR
    surveyed = np.array(
        [places.position.min(0, initial=np.inf), places.position.max(0, initial=-np.inf)]
    )
    drifts, tracks, found = drift_of(model, places, step), _along_tracks(model, places), []
    nearest = nearest_others(places.position)
    for one, name in enumerate(model.names):
        rows, patches = _patches(places.position, _chosen(places, heard[:, one], silent[:, one]))
        quiet, count = silent[rows, one], places.count[rows, one]
        level = np.where(quiet, floor, places.mean[rows, one])
        centre, spread = _scale(model, level, usual, signal, gate)
        around = np.select([heard[:, one], silent[:, one]], [places.mean[:, one], floor], centre)
        borne_out = supported(level, around[nearest[rows]], centre)
        if len(rows):  # a peak that several places agree on is part of the field, however narrow
            peaks = excess_variance(np.square(borne_out - centre), spread**2, gate)
            spread = math.sqrt(spread**2 + peaks.sum() / len(rows))
        has_source = name in known or (signal and "mean" in model.learn)
        repeats = np.maximum(count - 1, 0.0)
        variances = places.scatter[rows, one] / np.maximum(repeats, 1.0)
        noise_std = model.noise_std
        if "noise_std" in model.learn:
            scatter = repeats[repeats > 0] @ winsorised(variances[repeats > 0], gate)
            noise_std = math.sqrt((scatter + (_NOISE_SHARE * spread) ** 2) / (repeats.sum() + 1))
            spread = max(spread, _NOISE_SHARE * noise_std)
        # An outlying scan moves its place's mean by just the standard error that it adds.
        noise = noise_std**2 + excess_variance(variances, noise_std**2, gate)
        noise /= np.maximum(np.where(quiet, places.silences[rows, one], count), 1.0)
        reach = _FURTHEST * spread if gate else np.inf
        if has_source:  # its curve is in dB, even if most of its levels are outliers
            centre, spread = min(max(centre, _DBM[0]), -_DBM[0]), min(spread, -_DBM[0])
            noise_std, reach = min(noise_std, -_DBM[0]), _FURTHEST * spread
        kept = np.clip(level, centre - reach, centre + reach)
        found.append(
            Observations(
                rows,
                places.position[rows],
                kept,
                np.copysign(
                    np.sqrt(excess_variance((level - kept) ** 2, noise, gate)), level - kept
                ),
                np.clip(borne_out, centre - reach, centre + reach),
                quiet,
                np.minimum(noise, reach**2),
                drifts[rows, one],
                tracks[rows],
                patches,
                centre - spread * bool(len(rows) and quiet.all()),
                spread,
                noise_std,
                min(floor - spread, _USUAL_FLOOR if signal and not model.floor else np.inf),
                depth,
                surveyed,
                has_source,
                known.get(name),
            )
        )
    return found


def far_out(model: Model, cells: Cells, gate: float) -> Bools:
    """Tell which cells have a level more than `gate` spreads from all the others' median."""
    far, signal = np.zeros(len(cells.sensor), dtype=bool), is_signal(model, cells)
    for heard, levels in zip(cells.heard.T, cells.mean.T, strict=True):
        centre, spread = _scale(model, levels[heard], 0.0, signal, gate)
        far |= heard & (np.abs(levels - centre) > gate * spread)
    return far


def _along_tracks(model: Model, places: Cells) -> Floats:
    """Return how far along its receiver's way each place lies. Receivers lie far apart."""
    along = np.full(len(places.sensor), np.nan)
    passed = (places.scans < _SCANS_OF_A_STOP) | (places.dispersion > 0)
    passed &= np.bincount(places.sensor, passed)[places.sensor] > 1
    if passed.any():
        order = np.lexsort((places.last.max(axis=1), places.sensor))
        order = order[passed[order]]
        strides = np.hypot(*np.diff(places.position[order], axis=0).T) / (_STRETCH * model.extent)
        strides[np.diff(places.sensor[order]) > 0] = 50.0
        along[order] = np.append(0.0, np.cumsum(strides))
    return along


def _scale(
    model: Model, level: Floats, usual: float, signal: bool, gate: float
) -> tuple[float, float]:
    """Return the centre and the spread of the levels."""
    centre = _median(level) if len(level) else usual
    if len(level) > 1:
        squares = winsorised(np.square(level - centre), gate).sum() / (len(level) - 1)
        spread = max(math.sqrt(squares), 1e-7 * abs(centre), 1e-60)
    else:
        spread = abs(centre) / 2 or 1.0  # one place shows nothing of it
    if signal:
        spread = max(spread, _SIGNAL_SPREAD) if len(level) > 1 else _SIGNAL_SPREAD
    return centre, spread if "signal_std" in model.learn else max(spread, model.signal_std)


def _chosen(places: Cells, heard: Bools, silent: Bools) -> Ints:
    """Return the heard places, and silent ones that thin out with their distance from those."""
    loud, quiet = np.flatnonzero(heard), np.flatnonzero(silent)
    most = max(_SILENCES, len(loud))
    if len(quiet) <= most:
        return np.flatnonzero(heard | silent)
    gaps = distances(places.position[quiet], places.position[loud]).min(axis=1, initial=np.inf)
    ranks = np.arange(most)
    ranks += (
        (len(quiet) - most)
        * ranks ** (4 if len(loud) else 1)
        // (most - 1) ** (4 if len(loud) else 1)
    )
    return np.sort(np.concatenate([loud, quiet[np.argsort(gaps, kind="stable")[ranks]]]))


def _patches(positions: Floats, rows: Ints, start: int = 0) -> tuple[Ints, list[slice]]:
    """Halve the places along their longer side until each patch is small enough."""
    if len(rows) <= PATCH:
        return rows, [slice(start, start + len(rows))]
    along = positions[rows, np.argmax(np.ptp(positions[rows], axis=0))]
    first, second = np.array_split(rows[np.argsort(along, kind="stable")], 2)
    halves = _patches(positions, first, start), _patches(positions, second, start + len(first))
    return np.concatenate([halves[0][0], halves[1][0]]), halves[0][1] + halves[1][1]


def _median(values: Floats) -> float:
    """Like NumPy's, in a tenth of its time for the few values of a step."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
