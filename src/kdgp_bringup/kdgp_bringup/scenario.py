"""A scenario: the world, the model and the swarm, with every open choice made."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from field_sim.source import Source, make_source
from field_sim.survey import Replay, Survey, read_held_out, read_survey
from field_sim.world import World
from kdgp_bringup.resources import share_dir
from kdgp_bringup.topology import Topology, connect
from kdgp_core.errors import InputError
from kdgp_core.fit import fit
from kdgp_core.model import Model
from kdgp_core.params import reject_unknown
from kdgp_core.settings import Display, Protocol
from kdgp_core.yaml_file import read_parameters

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
    values = {**(_read(name) if name else {}), **overrides}
    reject_unknown(values, GROUPS)
    world, protocol, topology = World.pick(values), Protocol.pick(values), Topology.pick(values)
    display, model = Display.pick(values), Model.pick(values)
    survey = held_out = None
    notes: list[str] = []
    if world.survey:
        survey = read_survey(world)
        source: Source = Replay(survey, world.sensors)
        held_out = read_held_out(test, world, survey) if test else None
        given = {key: value for key, value in model.as_dict().items() if key in values}
        fitted = fit(survey.positions, survey.values, given)
        model = fitted.model
        if held_out and "bounds" not in given:
            model = _covering(model, held_out)
        display = dataclasses.replace(display, unit=display.unit or survey.unit)
        notes += [*_notes_on(world.survey, survey), *fitted.notes]
    else:
        source = make_source(world, model)
        held_out = read_survey(dataclasses.replace(world, survey=test)) if test else None
    if held_out:
        notes += _notes_on(test, held_out)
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
    )


def _read(name: str) -> dict[str, Any]:
    shipped = {path.stem: path for path in (share_dir() / "config" / "scenarios").glob("*.yaml")}
    path = shipped.get(name, Path(name).expanduser())
    if not path.exists():
        names = ", ".join(sorted(shipped))
        raise InputError(f"there is no scenario {name!r}; name a YAML file or one of {names}")
    values = read_parameters(path)
    if values.get("survey") and isinstance(values["survey"], str):
        values["survey"] = str(path.parent / Path(values["survey"]).expanduser())
    return values


def _notes_on(path: str, survey: Survey) -> list[str]:
    return [f"{Path(path).name}: {note}" for note in survey.notes]


def _covering(model: Model, held_out: Survey) -> Model:
    """Widen the site to the held-out positions, as far as the readings can say anything."""
    low, high = np.reshape(model.bounds, (2, 2))
    reach = 3 * model.length_scale
    points = np.vstack([low, high, np.clip(held_out.positions, low - reach, high + reach)])
    return dataclasses.replace(model, bounds=(*points.min(axis=0), *points.max(axis=0)))
