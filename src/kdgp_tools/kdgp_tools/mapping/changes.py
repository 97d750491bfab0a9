"""The changes to a site that `kdgp plan` tries out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.estimator import Estimate
from kdgp_core.estimator.planning import NewTransmitter, PlannedEstimate, best_places
from kdgp_core.geometry.bounds import within
from kdgp_core.geometry.floor_area import among, on_floor
from kdgp_core.geometry.floor_plan import OCCUPIED
from kdgp_core.kalman.grid import grid_points
from kdgp_core.kalman.kernels import distances
from kdgp_core.reading import NAMELESS, NOT_LISTENED
from kdgp_survey import Survey
from kdgp_survey.columns.find import like, named
from kdgp_survey.located import read_places
from kdgp_survey.log_coordinates import in_log, on_map
from kdgp_survey.names import listing
from kdgp_tools.figures.scene import Scene
from kdgp_tools.figures.serving import short_names
from kdgp_tools.figures.style import count

MOST_NEW, MOST_CANDIDATES = 64, 10_000
# Cells that stand for the mapped area. More would hardly move a suggestion.
_AREA_CELLS, _CANDIDATE_CELLS = 1500, 1000


@dataclass(frozen=True)
class Changes:
    """`add` (n, 2) and the file of `candidates` are in the log's coordinates."""

    add: Floats
    remove: Sequence[str] = ()
    suggest: int = 0
    candidates: str = ""

    def __post_init__(self) -> None:
        if not 0 <= self.suggest <= MOST_NEW - len(self.add):
            raise InputError(f"--add and --suggest may give 0 to {MOST_NEW} transmitters together")
        if self.candidates and not self.suggest:
            raise InputError("--candidates are for suggestions; add --suggest 1")

    def read_candidates(self, survey: Survey) -> Floats | None:
        """Return the distinct candidates on the survey's map, if a file gives any."""
        if not self.candidates:
            return None
        places = read_places(self.candidates, survey)
        if len(places) > MOST_CANDIDATES:
            raise InputError(f"--candidates has too many rows; keep at most {MOST_CANDIDATES:,}")
        return np.unique(places, axis=0)


class Planned(NamedTuple):
    """`suggestions` are the rows of suggestions.csv, and `notes` what to tell the user."""

    estimate: Estimate
    scene: Scene
    suggestions: Floats
    notes: list[str]


def planned(
    estimate: Estimate, scene: Scene, changes: Changes, candidates: Floats | None
) -> Planned:
    """Return the changed site. Its mapped area stays the measured one's, so shares compare."""
    survey = scene.survey
    assert survey
    removed = [name for wanted in changes.remove for name in _meant(wanted, scene.names)]
    added = np.reshape([on_map(survey, place[None]) for place in changes.add], (-1, 2))
    known = scene.serving_knowledge()

    def with_new(places: Floats) -> tuple[Estimate, Scene]:
        after = PlannedEstimate(estimate, removed, np.vstack([added, places]))
        return after, replace(
            scene,
            maps=after.maps(scene.display.grid_cells),
            names=after.model.names,
            title=f"{scene.title}, as planned",
            survey=with_transmitters(survey, scene.names, after.model.names),
            locations=after.locations,
            routers={},
            known=known,
        )

    if not changes.suggest:
        return Planned(*with_new(added[:0]), np.empty((0, 3)), list(_doubts(scene, added, ())))
    is_bare = set(removed) == set(scene.names) and not len(added)
    so_far = None if is_bare else with_new(added[:0])[1]
    places = _suggested(estimate, scene, changes.suggest, candidates, so_far)
    shares = [(so_far.dead_share() or 0.0) if so_far else 1.0]
    for chosen in range(1, len(places) + 1):
        after, changed = with_new(places[:chosen])
        shares.append(changed.dead_share() or 0.0)
    rows = np.column_stack([places, shares[1:], *in_log(survey, places).values()])
    return Planned(after, changed, rows, list(_doubts(scene, np.vstack([added, places]), shares)))


def _meant(wanted: str, names: Sequence[str]) -> list[str]:
    """Return those that `wanted` names, as --value would or as the picture does."""
    for form in names, short_names(names):
        spelt = [name or NAMELESS for name in form]
        if found := like(spelt, wanted):
            return [names[one] for one in found]
        if len(found := named(spelt, wanted)) > 1:
            fitting = listing(names[one] for one in found)
            raise InputError(f"--remove {wanted!r:.60} fits {fitting}; give one of them in full")
        if found:
            return [names[found[0]]]
    return [wanted]


def _doubts(scene: Scene, new: Floats, shares: Sequence[float]) -> Iterator[str]:
    """`shares` are dead before the suggestions, and after each."""
    x, y = scene.maps[:2]
    for at in new[~within((x[0], y[0], x[-1], y[-1]), new)][:1]:
        yield (
            f"the new transmitter at {at[0]:.1f}, {at[1]:.1f} is off the map, which spans "
            f"{x[0]:.1f} to {x[-1]:.1f} by {y[0]:.1f} to {y[-1]:.1f}; "
            "check that it is in the log's coordinates"
        )
    if shares and (enough := int(np.argmin(shares))) < len(shares) - 1:
        which = f"suggestions past the first {enough}" if enough else "the suggestions"
        yield f"{which} leave no less dead, and only make the cover surer"


def with_transmitters(survey: Survey, old: Sequence[str], new: Sequence[str]) -> Survey:
    """Return the survey with a column for each of the `new` names, in place of the `old`."""
    levels = np.column_stack([survey.levels, np.full(len(survey.levels), NOT_LISTENED)])
    columns = [old.index(name) if name in old else -1 for name in new]
    return replace(survey, levels=levels[:, columns], transmitters=tuple(new), known_positions={})


def _suggested(
    estimate: Estimate, scene: Scene, wanted: int, candidates: Floats | None, so_far: Scene | None
) -> Floats:
    new, threshold = NewTransmitter(estimate), scene.display.coverage_threshold
    if not scene.has_dead_zones:
        raise InputError("no usual threshold suits this radio; add --set coverage_threshold=LEVEL")
    points = grid_points(scene.maps.x, scene.maps.y)
    mapped = np.flatnonzero(scene.mapped)
    if not len(mapped):
        raise InputError("the readings tell of too little ground to plan for; survey more places")
    if candidates is None:
        candidates = points[_sample(_indoors(scene, wanted), _CANDIDATE_CELLS)].round(3)
    if len(candidates) < wanted:
        few = count(len(candidates), "distinct place")
        raise InputError(f"--suggest has only {few} to choose from; lower it, or give more")
    area = _sample(mapped, _AREA_CELLS)
    dead = so_far.dead_chance.ravel()[area] if so_far else np.ones(len(area))
    below = new.chance_below(threshold, distances(candidates, points[area]))
    return candidates[best_places(below, dead, wanted)]


def _indoors(scene: Scene, fewest: int) -> Ints:
    """Return mapped cells off the walls. The margin may be outdoors, so it is a last resort."""
    x, y = scene.maps[:2]
    points, places, free = grid_points(x, y), scene.places()[0], scene.mapped.ravel()
    if plan := scene.plan:
        free = free & (plan.occupancy_at(points) != OCCUPIED)
        inside = free & on_floor(plan, places, points, plan.resolution, well_inside=True)
    else:
        inside = free & among(places, points, x[1] - x[0])
    return np.flatnonzero(inside if inside.sum() >= fewest else free)


def _sample(cells: Ints, most: int) -> Ints:
    """Spread evenly. A fixed stride would fall into step with the grid's rows."""
    order = np.argsort(np.arange(len(cells)) * 0.6180339887 % 1)
    return cells[np.sort(order[:most])]
