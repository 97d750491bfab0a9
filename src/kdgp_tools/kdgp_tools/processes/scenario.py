"""A scenario: the world, the model and the swarm, with every open choice made."""

import dataclasses
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from field_sim.replay import Replay
from field_sim.simulation import Simulation
from field_sim.source import Source, make_source
from field_sim.world import World
from kdgp_core.config.params import reject_unknown
from kdgp_core.config.paths import user_path
from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.geometry.plan_file import plan_files
from kdgp_core.limits import MAX_TRANSMITTERS
from kdgp_core.model import LEARNABLE, Model, trend_for
from kdgp_core.protocol.wire.codec import check_encoding
from kdgp_core.settings import Display, Protocol
from kdgp_survey import Survey, SurveyOptions, read_held_out, read_survey
from kdgp_survey.options import FILE_PARAMETERS
from kdgp_survey.timing import usual_interval
from kdgp_tools.processes.resources import share_dir
from kdgp_tools.processes.surroundings import (
    implied_values,
    notes_on_plan,
    overridden,
    with_floor_plan,
)
from kdgp_tools.processes.surveyed import load_survey, notes_on_test, with_located
from kdgp_tools.processes.topology import Topology, connect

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
    plan: FloorPlan | None
    threshold_source: str | None

    @property
    def files(self) -> tuple[str, ...]:
        """The user's files that it was made from, but for its own and the test file."""
        return (*self.world.files, *plan_files(self.display.floor_plan))

    @property
    def length_unit(self) -> str:
        """The unit of the positions, where that is known."""
        in_metres = self.plan is not None or self.world.field == "radio"
        return (self.survey.length_unit if self.survey else "") or "m" * in_metres

    @property
    def routers(self) -> Mapping[str, Sequence[float]]:
        """Where the transmitters are, as far as that is known, though maybe not to the sensors."""
        simulated = self.source.routers if isinstance(self.source, Simulation) else {}
        return {**self.model.known_positions, **simulated}

    def parameters(self) -> dict[str, Any]:
        """Return every parameter as it is used."""
        groups = self.model, self.protocol, self.display, self.world, self.topology
        return {name: value for group in groups for name, value in group.as_dict().items()}


def parse_set(text: str) -> dict[str, Any]:
    """Return the parameters in a launch file's `set` argument."""
    try:
        words = shlex.split(text)
    except ValueError:
        raise InputError("set has an open quote or ends in a backslash; close or drop it") from None
    return parse_settings(words)


def parse_settings(settings: Iterable[str]) -> dict[str, str]:
    """Turn KEY=VALUE words into overrides."""
    overrides = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{setting!r:.60} sets nothing; write it as KEY=VALUE")
        overrides[name.strip().lower()] = value
    return overrides


def load_scenario(
    name: str, overrides: Mapping[str, Any], test: str = "", learn: bool = False
) -> Scenario:
    """Load a shipped scenario or a file. An empty name is the plume, or else the survey alone.

    `test` names a file of held-out readings, which the site must cover too. With `learn`,
    sensors keep only what `overrides` say of the model, and the rest just makes a simulated field.
    """
    name = name or ("" if overrides.get("survey") else "plume")
    values = overridden(_read(name) if name else {}, overrides)
    reject_unknown(values, GROUPS)
    if "learn" not in overrides:
        asked = LEARNABLE if learn else Model.pick({"learn": values.get("learn")}).learn
        values["learn"] = [parameter for parameter in asked if parameter not in overrides]
    if not (values.get("survey") or test) and overrides.get("value_column"):
        raise InputError("a column is named, but no survey; give its file with --survey")
    world, protocol, topology = World.pick(values), Protocol.pick(values), Topology.pick(values)
    display, plan = with_floor_plan(Display.pick(values))
    threshold_source: str | None = "given"
    if world.survey:
        surveyed = load_survey(read_survey(world), values, test, display, plan)
        survey, held_out, model, display, threshold_source, notes = surveyed
        interval = usual_interval(survey) if model.time_scale and survey.schedule is None else 0
        if interval and "step_period" not in values and round(interval) != model.step_period:
            notes.append(
                f"each scan counts as a step of {model.step_period:g} s; for a time_scale in the "
                f"log's own seconds, add --set step_period={interval:.6g}"
            )
        if len(model.names) > MAX_TRANSMITTERS and not values.get("transmitters"):
            survey = survey.most_heard(MAX_TRANSMITTERS)
            held_out = held_out and held_out.select(survey.transmitters)
            unplaced = model.as_dict() | {"located": (), "locations": ()}
            model = Model.pick(unplaced | survey.model_values())
            notes.append(f"{Path(world.survey).name}: {survey.notes[-1]}")
        source: Source
        source = replay = Replay(survey, world.sensors)
        # Sensors distrust a step beyond their window, so that must span the recording's gaps.
        protocol = dataclasses.replace(protocol, history=max(protocol.history, replay.longest_gap))
    else:
        model = Model.pick(trend_for(display.unit) | values | implied_values(world, plan, values))
        if world.transmitters_file:
            model = with_located(model, world.transmitters_file)
        source = make_source(world, model, plan)
        survey, held_out = None, read_held_out(test, world) if test else None
        notes = notes_on_test(test, held_out, model) if held_out else []
        notes += notes_on_plan(plan, source.positions(1))
        if "field" not in values:
            notes.append(f"{name} names no field, so this is the simulated plume, and no survey")
    check_encoding(model, protocol.encoding)
    if warning := model.warning():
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
        threshold_source,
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
    for key in *FILE_PARAMETERS, "floor_plan":
        if values.get(key) and isinstance(values[key], str):
            values[key] = str(path.parent / user_path(values[key]))
    if more := SurveyOptions.pick({"more_files": values.get("more_files")}).more_files:
        values["more_files"] = [str(path.parent / user_path(file)) for file in more]
    return values
