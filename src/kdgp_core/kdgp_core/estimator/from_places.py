"""The estimate where the paper's filter is not enough: from the evidence, place by place."""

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
from kdgp_core.fit.learn import Lesson, averaged, kernel_of, ladder, learn
from kdgp_core.fit.posterior import Correlations, Posterior, kept_correlations, means_of, posteriors
from kdgp_core.fit.problem import Problem, problems_of
from kdgp_core.kalman.filter import GridMap
from kdgp_core.kalman.grid import grid_axes
from kdgp_core.lazy import lazy
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD

_PAIRS_AT_ONCE = 2_000_000
_FURTHER, _BESIDE = 1.5, 0.03  # the second is a share of the site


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
        self._drawn: dict[tuple[int, bool], Floats] = {}

    @lazy
    def models(self) -> tuple[ModelInUse, ...]:
        """Each transmitter's model."""
        has_floor = self._model.floor or any(one.data.silent.any() for one in self._problems)
        return tuple(
            self._in_use(posterior, problem.prior.floor if has_floor else NOT_HEARD)
            for posterior, problem in zip(self._posteriors, self._problems, strict=True)
        )

    @property
    def left_out(self) -> int:
        """How many heard levels count no more, being wild or outdated. For a steady field."""
        used = sum(layer.tally[:, COUNT].sum() for layer in self._layers)
        heard = self._ledger().tracks.common[:, HEARD].sum()
        return 0 if self._model.time_scale else round(heard - used)

    def map(self, cells: int = 100) -> GridMap:
        mean, variance, _ = self._draw(cells, each=False)
        return GridMap(*grid_axes(self._model.bounds, cells), mean[0], variance[0])

    def maps(self, cells: int = 100) -> SiteMap:
        means, variances, absent = self._draw(cells, each=len(self._model.names) > 1)
        x, y = grid_axes(self._model.bounds, cells)
        return SiteMap(x, y, means, variances, self.models, absent > 0 if absent.any() else None)

    def predict(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        mean, variance, _ = self._predict(as_points(positions), each=False)
        return mean[0], variance[0]

    def predict_each(self, positions: ArrayLike) -> tuple[Floats, Floats]:
        means, variances, _ = self._predict(as_points(positions), each=True)
        return means, variances

    @lazy
    def _layers(self) -> list[Layer]:
        return layers_of(self._model, self._ledger(), self._gate)

    @lazy
    def _problems(self) -> list[Problem]:
        return problems_of(self._model, self._layers, self._step)

    @lazy
    def _posteriors(self) -> list[Posterior]:
        found: dict[int, Posterior] = {}
        for layer in self._layers:
            members = layer.transmitters.tolist()
            lessons = [(self._problems[one], self._lesson(one)) for one in members]
            found.update(zip(members, posteriors(kernel_of(self._model), lessons), strict=True))
        return [found[transmitter] for transmitter in sorted(found)]

    def _lesson(self, transmitter: int) -> Lesson:
        if transmitter not in self._lessons:
            problem, teacher = self._problems[transmitter], self._teacher
            if teacher and _knew_enough(teacher._problems[transmitter], problem):
                self._lessons[transmitter] = teacher._lesson(transmitter)
            else:
                lengths = ladder(self._model, problem.layer.positions)
                self._lessons[transmitter] = averaged(learn(self._model, problem, lengths))
        return self._lessons[transmitter]

    def _in_use(self, posterior: Posterior, floor: float) -> ModelInUse:
        _, lengths, signal, offset, track = np.array([part.scales for part in posterior.parts]).T
        layer, prior, _ = posterior.problem
        lasting = offset**2 + track**2
        if layer.on_tracks and self._model.offsets and "offset_std" in self._model.learn:
            lasting += prior.noise_std**2  # the scatter in a track's place is mostly between spots
        signal_std, offset_std = (math.sqrt(posterior.mix(one)) for one in (signal**2, lasting))
        length = math.exp(posterior.mix(np.log(lengths)))
        return ModelInUse(posterior.level, signal_std, length, offset_std, prior.noise_std, floor)

    def _draw(self, cells: int, each: bool) -> Floats:
        if (cells, each) not in self._drawn:
            grid = np.stack(np.meshgrid(*grid_axes(self._model.bounds, cells)), axis=-1)
            flat = self._predict(grid.reshape(-1, 2), each, again=True)
            self._drawn[cells, each] = flat.reshape(3, -1, *grid.shape[:2])
        return self._drawn[cells, each].copy()

    def _predict(self, points: Floats, each: bool, again: bool = False) -> Floats:
        """Return mean, variance and absence (3, ·, n): for `each` transmitter, or the strongest."""
        count, kernel = len(self._model.names), kernel_of(self._model)
        at_once = _PAIRS_AT_ONCE // (count + sum(len(one.positions) for one in self._layers)) + 1
        keep = again and len(points) <= at_once and len(self._layers) == 1
        correlations = kept_correlations if keep else Correlations
        result = np.zeros((3, count if each else 1, len(points)))
        for start in range(0, len(points), at_once):
            span = slice(start, start + at_once)
            near = [correlations(kernel, points[span], layer.positions) for layer in self._layers]
            self._fill(result[..., span], near, each or count == 1)
        return result

    def _fill(self, result: Floats, near: list[Correlations], each: bool) -> None:
        means, own = np.empty((len(self._model.names), result.shape[2])), {}
        for layer, shared in zip(self._layers, near, strict=True):
            members = layer.transmitters.tolist()
            means[members] = means_of([self._posteriors[one] for one in members], shared)
            own.update(dict.fromkeys(members, shared))
        absent = self._absent(near)
        serving = strongest_of(means, absent)
        for one, posterior in enumerate(self._posteriors):
            row, chosen = one * each, np.flatnonzero(each | (serving == one))
            result[0, row, chosen] = means[one, chosen]
            result[1, row, chosen] = posterior.variance(own[one], means[one], chosen)
        if each and absent is not None:
            result[2] = absent

    def _absent(self, near: list[Correlations]) -> np.ndarray | None:
        """Tell where a transmitter's nearest place is much further off than another's."""
        if len(near) == 1:
            return None
        nearest = np.empty((len(self._model.names), len(near[0].points)))
        for layer, shared in zip(self._layers, near, strict=True):
            nearest[layer.transmitters] = shared.distances.min(axis=1, initial=np.inf)
        return nearest > _FURTHER * nearest.min(axis=0) + _BESIDE * self._model.extent


def _knew_enough(then: Problem, now: Problem) -> bool:
    """Tell whether the places, and the heard ones among them, have at most doubled."""
    heard_then, heard_now = (~then.data.silent, ~now.data.silent)
    return len(heard_now) <= 2 * len(heard_then) and heard_now.sum() <= 2 * heard_then.sum()
