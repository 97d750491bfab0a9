"""A scenario: the world, the model and the swarm, with every open choice made."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from field_sim.replay import Replay
from field_sim.source import Source, make_source
from field_sim.world import World
from kdgp_core.arrays import Floats
from kdgp_core.config.params import reject_unknown
from kdgp_core.config.paths import user_path
from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.errors import InputError
from kdgp_core.fit import Fit, fit
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.model import Model
from kdgp_core.settings import Display, Protocol
from kdgp_survey import Survey, read_held_out, read_survey
from kdgp_tools.plan.resources import share_dir
from kdgp_tools.plan.surroundings import implied_values, overridden, with_floor_plan
from kdgp_tools.plan.topology import Topology, connect

GROUPS = (Model, Protocol, Display, World, Topology)


@dataclass(frozen=True)
class Scenario:
    """`neighbours` lists by sensor id whom it listens to, and `notes` what to tell the user."""

    name: str
    model: Model
    protocol: Protocol
    display: Display
    world: World
    topology: Topology
    source: Source
    neighbours: list[tuple[int, ...]]
    given_range: float  # radio_range as the user had it
    survey: Survey | None
    held_out: Survey | None
    notes: list[str]
    plan: FloorPlan | None = None

    def parameters(self) -> dict[str, Any]:
        """Return every parameter as it is used."""
        groups = self.model, self.protocol, self.display, self.world, self.topology
        return {name: value for group in groups for name, value in group.as_dict().items()}


def parse_settings(settings: Iterable[str]) -> dict[str, str]:
    """Turn KEY=VALUE words into overrides."""
    overrides = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{setting!r:.60} sets nothing; write it as KEY=VALUE")
        overrides[name.strip().lower()] = value
    return overrides


def load_scenario(name: str, overrides: Mapping[str, Any], test: str = "") -> Scenario:
    """Load a shipped scenario or a file. An empty name is the plume, or else the survey alone.

    `test` names a file of held-out readings, which the site must cover too.
    """
    name = name or ("" if overrides.get("survey") else "plume")
    values = overridden(_read(name) if name else {}, overrides)
    reject_unknown(values, GROUPS)
    if not (values.get("survey") or test) and overrides.get("value_column"):
        raise InputError("a column is named, but no survey; give its file with --survey")
    world, protocol, topology = World.pick(values), Protocol.pick(values), Topology.pick(values)
    display, plan = with_floor_plan(Display.pick(values))
    model = Model.pick(values | implied_values(world, plan, values))
    survey = held_out = None
    notes: list[str] = []
    if world.survey:
        survey = read_survey(world)
        source: Source = Replay(survey, world.sensors)
        held_out = read_held_out(test, world, survey) if test else None
        given = {key: value for key, value in model.as_dict().items() if key in values}
        fitted = _fit_to(survey, given)
        model = fitted.model
        if held_out and "bounds" not in given:
            model = _covering(model, held_out)
        display = dataclasses.replace(display, unit=display.unit or survey.unit)
        notes += [*_notes_on(world.survey, survey), *fitted.notes]
    else:
        source = make_source(world, model, plan)
        held_out = read_held_out(test, world) if test else None
        if "field" not in values:
            notes.append(f"{name} names no field, so this is the simulated plume, and no survey")
    if held_out:
        notes += [*_notes_on(test, held_out), *_notes_on_reach(test, held_out, model)]
    if warning := model.basis_warning():
        notes.append(warning)
    neighbours, radio_range = connect(source, topology, protocol.radio_range, world.steps)
    title = Path(world.survey or name).stem
    return Scenario(
        title,
        model,
        dataclasses.replace(protocol, radio_range=radio_range),
        display,
        world,
        topology,
        source,
        neighbours,
        protocol.radio_range,
        survey,
        held_out,
        notes,
        plan,
    )


def _read(name: str) -> dict[str, Any]:
    shipped = {path.stem: path for path in (share_dir() / "config" / "scenarios").glob("*.yaml")}
    path = shipped.get(name, user_path(name))
    if not path.exists():
        names = ", ".join(sorted(shipped))
        raise InputError(f"there is no scenario {name!r}; name a YAML file or one of {names}")
    if path.suffix.lower() in {".csv", ".tsv"}:
        raise InputError(f"{name} is a table, not a scenario; put --survey before it")
    values = read_parameters(path)
    for key in "survey", "floor_plan":
        if values.get(key) and isinstance(values[key], str):
            values[key] = str(path.parent / user_path(values[key]))
    return values


def _fit_to(survey: Survey, given: Mapping[str, Any]) -> Fit:
    if survey.origin and "bounds" in given and _outside(survey.positions, given["bounds"]).any():
        raise InputError(
            f"from the origin {list(survey.origin)}, readings lie outside bounds "
            f"{given['bounds']}; give the --origin that the bounds were made for, or widen them"
        )
    return fit(*survey.heard[:2], given)


def _outside(points: Floats, bounds: Sequence[float]) -> np.ndarray:
    return np.asarray(((points < bounds[:2]) | (points > bounds[2:])).any(axis=1))


def _notes_on_reach(path: str, held_out: Survey, model: Model) -> list[str]:
    outside = _outside(held_out.site_means()[0], model.bounds)
    note = (
        f"{Path(path).name}: {outside.sum():,} of {len(outside):,} positions are off the map, "
        "where the prior is all there is; check that both use the same coordinates"
    )
    return [note] if outside.any() else []


def _notes_on(path: str, survey: Survey) -> list[str]:
    return [f"{Path(path).name}: {note}" for note in survey.notes]


def _covering(model: Model, held_out: Survey) -> Model:
    """Widen the site to the held-out positions, as far as the readings can say anything."""
    low, high = np.reshape(model.bounds, (2, 2))
    reach = 3 * model.length_scale
    points = np.vstack([low, high, np.clip(held_out.positions, low - reach, high + reach)])
    return dataclasses.replace(model, bounds=(*points.min(axis=0), *points.max(axis=0)))
