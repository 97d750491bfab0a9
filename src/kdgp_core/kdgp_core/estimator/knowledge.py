"""What a set of readings amounts to: the evidence and, while it applies, the paper's filter."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.estimator import bridge
from kdgp_core.estimator.estimate import Estimate, FilterEstimate
from kdgp_core.estimator.from_places import PlacesEstimate
from kdgp_core.evidence.evidence import Evidence
from kdgp_core.gp.screening import screened
from kdgp_core.kalman.filter import KalmanGP
from kdgp_core.kalman.fixed import FilterState
from kdgp_core.kalman.moving import MovingState
from kdgp_core.model import Model
from kdgp_core.reading import NOT_HEARD


@dataclass(frozen=True, eq=False)
class Knowledge:
    """The state after `step`. It never changes, so keeping an old one costs no copy.

    `belief` is None before the first reading, and wherever the paper's filter cannot carry the
    model or the readings.
    """

    step: int
    belief: FilterState | None
    evidence: Evidence

    @classmethod
    def empty(cls, model: Model, gate: float) -> "Knowledge":
        """Return the prior. `gate` is `outlier_gate`."""
        return cls(0, None, Evidence.empty(model, gate))

    @classmethod
    def from_belief(
        cls, model: Model, gate: float, step: int, belief: FilterState | None
    ) -> "Knowledge":
        """Return the state of a filter that was stored without its evidence."""
        evidence = Evidence.empty(model, gate)
        if belief:
            evidence = Evidence(model, gate, bridge.ledger_from(belief, step))
        return cls(step, belief, evidence)

    @property
    def mergeable(self) -> bool:
        """Whether `taking` gives just what the readings themselves would have given."""
        changing = self.evidence.model.time_scale
        return not (self.belief and (changing or isinstance(self.belief, MovingState)))

    def after(self, step: int, ids: Ints, rows: Floats) -> "Knowledge":
        """Screen a later step's `rows` of x, y and levels, then predict and update."""
        model = self.evidence.model
        rows = screened(model, rows, self.evidence.gate)
        if not (useful := ~np.isnan(rows[:, 2:]).all(axis=1)).all():
            ids, rows = ids[useful], rows[useful]
        belief = None
        if self._is_filtering and not (rows[:, 2] == NOT_HEARD).any():
            gp = KalmanGP(model, self.at(step).belief)
            gp.update(rows[:, :2], rows[:, 2], ids)
            belief = gp.belief
        return Knowledge(step, belief, self.evidence.after(step, ids, rows))

    def at(self, step: int) -> "Knowledge":
        """Let time pass until `step`, with no readings."""
        if step == self.step:
            return self
        if self.belief is None:
            return Knowledge(step, None, self.evidence)
        gp = KalmanGP(self.evidence.model, self.belief)
        gp.advance(step - self.step)
        return Knowledge(step, gp.belief, self.evidence)

    def taking(self, other: "Knowledge", sensors: Iterable[int]) -> "Knowledge":
        """Replace what is known from these sensors by what the other knows, at the later step."""
        chosen, step = list(sensors), max(self.step, other.step)
        evidence, belief = self.evidence.taking(other.evidence, chosen, step), None
        if all(one._is_filtering and one.mergeable for one in (self, other)):
            belief = bridge.belief_from(evidence, self.belief, other.belief, chosen)
        return Knowledge(step, belief, evidence)

    def estimate(self, teacher: Estimate | None = None) -> Estimate:
        """Return the maps. A `teacher`, the estimate of an earlier step, saves learning anew."""
        evidence, model = self.evidence.at(self.step), self.evidence.model
        moving = isinstance(self.belief, MovingState)
        if self._is_filtering and not bridge.misleads(model, evidence.ledger, moving):
            return FilterEstimate(model, self.belief)
        return PlacesEstimate(model, evidence.own_gate, evidence.whole, self.step, teacher)

    @property
    def _is_filtering(self) -> bool:
        return self.belief is not None or (self.evidence.is_empty and self.evidence.model.is_papers)
