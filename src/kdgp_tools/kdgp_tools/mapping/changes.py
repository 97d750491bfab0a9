"""The changes to a site that `kdgp plan` tries out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, as_points
from kdgp_core.errors import InputError
from kdgp_core.estimator import Estimate
from kdgp_core.estimator.planning import NewTransmitter, PlannedEstimate, best_places
from kdgp_core.geometry.floor_plan import OCCUPIED
from kdgp_core.geometry.geo import to_local
from kdgp_core.kalman.grid import grid_points
from kdgp_core.kalman.kernels import distances
from kdgp_core.reading import NOT_LISTENED
from kdgp_survey import Survey
from kdgp_tools.figures.scene import Scene
from kdgp_tools.figures.serving import short_names

MOST_NEW, MOST_CANDIDATES = 64, 10_000
# Cells that stand for the mapped area. More would hardly move a suggestion.
_AREA_CELLS, _CANDIDATE_CELLS = 1500, 1000


@dataclass(frozen=True)
class Changes:
    """Positions are (n, 2), in the map's metres or, for a survey in degrees, in those."""

    add: Floats
    remove: Sequence[str] = ()
    suggest: int = 0
    candidates: Floats | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.suggest <= MOST_NEW - len(self.add):
            raise InputError(f"--add and --suggest may give 0 to {MOST_NEW} transmitters together")
        if self.candidates is not None and not self.suggest:
            raise InputError("--candidates are for suggestions; add --suggest 1")
        if self.candidates is not None and len(self.candidates) > MOST_CANDIDATES:
            raise InputError(f"--candidates has too many rows; keep at most {MOST_CANDIDATES:,}")


class Planned(NamedTuple):
    """`suggestions` are rows of x, y and the dead share once that one stands."""

    estimate: Estimate
    scene: Scene
    suggestions: Floats


def planned(estimate: Estimate, scene: Scene, changes: Changes) -> Planned:
    """Return the changed site. Its mapped area stays the measured one's, so shares compare."""
    assert scene.survey
    shown = [name or "transmitter" for name in short_names(scene.names)]  # as the results have them
    in_full = dict(zip(shown, scene.names, strict=True))
    removed = [in_full.get(name, name) for name in changes.remove]
    added = _in_metres(changes.add, scene.survey)

    def with_new(places: Floats) -> Planned:
        after = PlannedEstimate(estimate, removed, np.vstack([added, places]))
        assert scene.survey
        changed = replace(
            scene,
            maps=after.maps(scene.display.grid_cells),
            names=after.model.names,
            survey=with_transmitters(scene.survey, scene.names, after.model.names),
            locations=after.locations,
            routers={},
            known=scene.serving_knowledge(),
        )
        return Planned(after, changed, np.empty((0, 3)))

    if not changes.suggest:
        return with_new(np.empty((0, 2)))
    is_bare = len(set(removed)) == len(scene.names) and not len(added)
    places = _suggested(estimate, scene, changes, None if is_bare else with_new(added[:0]).scene)
    stages = [with_new(places[:count]) for count in range(1, len(places) + 1)]
    shares = np.array([stage.scene.dead_share() for stage in stages])
    return stages[-1]._replace(suggestions=np.column_stack([places, shares]))


def with_transmitters(survey: Survey, old: Sequence[str], new: Sequence[str]) -> Survey:
    """Return the survey with a column for each of the `new` names, in place of the `old`."""
    levels = np.column_stack([survey.levels, np.full(len(survey.levels), NOT_LISTENED)])
    columns = [old.index(name) if name in old else -1 for name in new]
    return replace(survey, levels=levels[:, columns], transmitters=tuple(new), known_positions={})


def _suggested(estimate: Estimate, scene: Scene, changes: Changes, so_far: Scene | None) -> Floats:
    new, threshold = NewTransmitter(estimate), scene.display.coverage_threshold
    if not scene.has_dead_zones:
        raise InputError("no usual threshold suits this radio; add --set coverage_threshold=LEVEL")
    points = grid_points(scene.maps.x, scene.maps.y)
    mapped = np.flatnonzero(scene.serving_knowledge() >= 0.5)
    if not len(mapped):
        raise InputError("the readings tell of too little ground to plan for; survey more places")
    if changes.candidates is None:
        on_wall = scene.plan.occupancy_at(points[mapped]) == OCCUPIED if scene.plan else False
        candidates = points[
            _sample(mapped[~np.broadcast_to(on_wall, len(mapped))], _CANDIDATE_CELLS)
        ]
    else:
        assert scene.survey
        candidates = np.unique(_in_metres(changes.candidates, scene.survey), axis=0)
    if len(candidates) < changes.suggest:
        raise InputError(f"there are {len(candidates)} places to choose from; lower --suggest")
    area = _sample(mapped, _AREA_CELLS)
    dead = so_far.maps.dead_chance(threshold).ravel()[area] if so_far else np.ones(len(area))
    below = new.chance_below(threshold, distances(candidates, points[area]))
    return candidates[best_places(below, dead, changes.suggest)]


def _sample(cells: np.ndarray, most: int) -> np.ndarray:
    """Spread evenly. A fixed stride would fall into step with the grid's rows."""
    order = np.argsort(np.arange(len(cells)) * 0.6180339887 % 1)
    return cells[np.sort(order[:most])]


def _in_metres(points: Floats, survey: Survey) -> Floats:
    """Pairs within a degree of the survey's origin are degrees, in either order."""
    points = as_points(points)
    for degrees in (points, points[:, ::-1]) if survey.origin and len(points) else ():
        if (np.abs(degrees - survey.origin) < 1).all():
            return np.column_stack(to_local(degrees[:, 0], degrees[:, 1], survey.origin))
    return points
