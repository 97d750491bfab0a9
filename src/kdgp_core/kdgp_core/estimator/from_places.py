"""The estimate where the paper's filter is not enough: from the evidence, place by place."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kdgp_core.arrays import Floats, as_points
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.site_map import ModelInUse, SiteMap, strongest_of
from kdgp_core.evidence.layers import Layer, layers_of
from kdgp_core.evidence.ledger import HEARD, Ledger
from kdgp_core.evidence.tally import COUNT
from kdgp_core.fit.learn import averaged, kernel_of, ladder, learn
from kdgp_core.fit.posterior import Correlations, Lesson, Posterior, posteriors
from kdgp_core.fit.problem import Data, Prior, data_of, floor_of, prior_of
from kdgp_core.gp.filter import GridMap
from kdgp_core.gp.grid import grid_axes
from kdgp_core.lazy import lazy
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD

_PAIRS_AT_ONCE = 1_000_000


class PlacesEstimate:
    """An `Estimate`. Its models are the `teacher`'s, unless that knew too few of the places."""

    def __init__(
        self,
        model: Model,
        gate: float,
        ledger: Callable[[], Ledger],
        step: int,
        teacher: Estimate | None = None,
    ) -> None:
        self._model, self._gate, self._ledger, self._step = model, gate, ledger, step
        self._teacher = teacher if isinstance(teacher, PlacesEstimate) else None
        self._lessons: dict[int, Lesson] = {}
        self._grids: dict[tuple[int, bool], tuple[Floats, Floats]] = {}

    @property
    def models(self) -> tuple[ModelInUse, ...]:
        return tuple(map(self._in_use, range(len(self._model.names))))

    @property
    def left_out(self) -> int:
        """How many heard levels count no more, being wild or outdated. For a steady field."""
        layers = {id(layer): layer for layer, _, _ in self._problems.values()}.values()
        used = sum(layer.tally[:, COUNT].sum() for layer in layers)
        heard = self._ledger().tracks.common[:, HEARD].sum()
        return 0 if self._model.time_scale else round(heard - used)

    def map(self, cells: int = 100) -> GridMap:
        x, y = grid_axes(self._model.bounds, cells)
        mean, variance = self._on_grid(cells, each=False)
        return GridMap(x, y, mean[0], variance[0])

    def maps(self, cells: int = 100) -> SiteMap:
        x, y = grid_axes(self._model.bounds, cells)
        return SiteMap(x, y, *self._on_grid(cells, each=len(self._model.names) > 1), self.models)

    def predict(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        mean, variance = self._predict(as_points(positions), each=False)
        return mean[0], variance[0]

    def predict_each(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        return self._predict(as_points(positions), each=True)

    @lazy
    def _problems(self) -> dict[int, tuple[Layer, Prior, Data]]:
        """Each transmitter's places, with those of a layer side by side."""
        model = self._model
        layers = layers_of(model, self._ledger(), self._gate)
        floor = floor_of(model, layers)
        listened = {one for layer in layers for one in layer.transmitters.tolist()}
        if rest := sorted(set(range(len(model.names))) - listened):
            nowhere = np.zeros((0, 2)), np.zeros((0, 6, len(rest))), np.zeros(0, dtype=complex)
            layers.append(Layer(np.array(rest), *nowhere))
        problems = {}
        for layer in layers:
            for column, transmitter in enumerate(layer.transmitters.tolist()):
                tally = layer.tally[..., column]
                prior = prior_of(model, transmitter, tally, floor)
                problems[transmitter] = layer, prior, data_of(model, prior, tally, self._step)
        return problems

    def _lesson(self, transmitter: int) -> Lesson:
        if transmitter not in self._lessons:
            layer, prior, data = self._problems[transmitter]
            teacher = self._teacher
            if teacher and teacher._can_teach(transmitter, data):
                lesson = teacher._lesson(transmitter)
            else:
                lengths = ladder(self._model, layer.positions)
                lesson = averaged(learn(self._model, layer, prior, data, lengths))
            self._lessons[transmitter] = lesson
        return self._lessons[transmitter]

    def _can_teach(self, transmitter: int, now: Data) -> bool:
        then = self._problems[transmitter][2]
        pairs = (then.silent, now.silent), (~then.silent, ~now.silent)
        return len(then.levels) > 0 and all(
            new.sum() <= 2 * old.sum() + slack
            for (old, new), slack in zip(pairs, (4, 0), strict=True)
        )

    @lazy
    def _posteriors(self) -> dict[int, Posterior]:
        found: dict[int, Posterior] = {}
        for transmitter, (layer, _, _) in self._problems.items():
            if transmitter not in found:
                members = layer.transmitters.tolist()
                priors, data = ([self._problems[one][part] for one in members] for part in (1, 2))
                lessons = list(map(self._lesson, members))
                solved = posteriors(kernel_of(self._model), layer, priors, data, lessons)
                found.update(zip(members, solved, strict=True))
        return found

    def _in_use(self, transmitter: int) -> ModelInUse:
        layer, prior, _ = self._problems[transmitter]
        posterior = self._posteriors[transmitter]
        _, lengths, signal, offset, track = np.array([part.scales for part in posterior.parts]).T
        # On a track, the scatter within a place is mostly between spots, and would last.
        lasting = (
            offset**2
            + track**2
            + layer.on_tracks * ("offset_std" in self._model.learn) * prior.noise_std**2
        )
        signal, length, lasting = posterior.mix(
            np.column_stack([signal**2, np.log(lengths), lasting])
        )
        floor = (
            prior.floor
            if self._model.floor or any(d.silent.any() for _, _, d in self._problems.values())
            else NOT_HEARD
        )
        return ModelInUse(
            posterior.level,
            math.sqrt(signal),
            math.exp(length),
            math.sqrt(lasting),
            float(prior.noise_std),
            floor,
        )

    def _on_grid(self, cells: int, each: bool) -> tuple[Floats, Floats]:
        x, y = grid_axes(self._model.bounds, cells)
        if (cells, each) not in self._grids:
            points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
            self._grids[cells, each] = self._predict(points, each, grid=(self._model.bounds, cells))
        mean, variance = (
            part.reshape(-1, len(y), len(x)).copy() for part in self._grids[cells, each]
        )
        return mean, variance

    def _predict(self, points: Floats, each: bool, grid: object = None) -> tuple[Floats, Floats]:
        """Return means and variances: for `each` transmitter, or one row for the strongest."""
        layers = {id(layer): layer for layer, _, _ in self._problems.values()}.values()
        count, kernel = len(self._model.names), kernel_of(self._model)
        at_once = _PAIRS_AT_ONCE // max(sum(len(layer.positions) for layer in layers), count) + 1
        mean, variance = np.zeros((2, count if each else 1, len(points)))
        for start in range(0, len(points), at_once):
            span = slice(start, start + at_once)
            near = {}
            for layer in layers:
                keep = grid is not None and len(points) <= at_once and len(layers) == 1
                shared = _correlations(kernel, points[span], layer.positions, keep)
                near.update(dict.fromkeys(layer.transmitters.tolist(), shared))
            solved = [self._posteriors[one] for one in range(count)]
            means = [posterior.means(near[one]) for one, posterior in enumerate(solved)]
            mixed = np.array(list(map(Posterior.mix, solved, means)))
            serving = strongest_of(mixed)
            for one, posterior in enumerate(solved):
                row, chosen = (one, slice(None)) if each or count == 1 else (0, serving == one)
                mean[row, span][chosen] = mixed[one, chosen]
                variance[row, span][chosen] = posterior.variance(near[one], means[one], chosen)
        return mean, variance


def _correlations(kernel: str, points: Floats, places: Floats, keep: bool) -> Correlations:
    if not keep:
        return Correlations(kernel, points, places)
    return _kept_correlations(kernel, points.tobytes(), places.tobytes())


@functools.lru_cache(maxsize=1)
def _kept_correlations(kernel: str, points: bytes, places: bytes) -> Correlations:
    """Fixed sensors draw the same grid from the same places at every step."""
    return Correlations(kernel, *(np.frombuffer(one).reshape(-1, 2) for one in (points, places)))
