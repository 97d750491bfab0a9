"""Gives each floor of a log its folder, its floor plan and its part of the test file."""

import dataclasses
import os
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.settings import Display
from kdgp_survey import Survey
from kdgp_survey.reader import tested_floors
from kdgp_tools.processes.surroundings import with_floor_plan

_PLACEHOLDER = "{floor}"
_LONGEST_NAME = 50  # letters, of up to 4 bytes each, where a file's name may take 255


class Floor(NamedTuple):
    """`name` and `folder` are empty for a log that is not split."""

    name: str
    folder: str
    survey: Survey
    display: Display
    plan: FloorPlan | None
    test: str


def lay_out(surveys: Mapping[str, Survey], values: Mapping[str, Any], test: str) -> list[Floor]:
    """Read the floor plans. What a floor lacks goes into its survey's notes."""
    display = Display.pick(values)
    is_pattern = _PLACEHOLDER in display.floor_plan
    if "" in surveys:
        if is_pattern:
            raise InputError(
                f"the log gives one map, so no floor's name can stand for {_PLACEHOLDER}; "
                "give --floor-plan the plan's own name"
            )
        return [Floor("", "", surveys[""], *with_floor_plan(display), test)]
    words = dict(zip(surveys, _file_names(surveys), strict=True))
    paths = {name: display.floor_plan.replace(_PLACEHOLDER, words[name]) for name in surveys}
    lacking = [name for name in surveys if is_pattern and not user_path(paths[name]).exists()]
    if len(lacking) == len(surveys):
        raise InputError(f"there is no floor plan such as {paths[lacking[0]]}; check --floor-plan")
    shared = None if is_pattern else with_floor_plan(display)
    tested = tested_floors(test, surveys) if test else []
    floors = []
    for name, survey in surveys.items():
        own = dataclasses.replace(display, floor_plan=paths[name])
        if name in lacking:
            survey.notes.append(f"there is no {paths[name]}, so this floor has no plan")
            own = dataclasses.replace(display, floor_plan="", floor_plan_resolution=0.0)
        elif shared and display.floor_plan:
            survey.notes.append(
                f"all floors lie on one plan; in its name, {_PLACEHOLDER} gives each its own"
            )
        if test and name not in tested:
            survey.notes.append(f"{test} has no rows of this floor")
        drawn = shared or with_floor_plan(own)
        floors.append(Floor(name, f"floor_{words[name]}", survey, *drawn, test * (name in tested)))
    return floors


def _file_names(names: Collection[str]) -> Iterator[str]:
    """Yield for each name one that is safe in a path, and distinct also where case is ignored."""
    taken = set()
    for name in names:
        spelt = os.fsdecode(name.encode(sys.getfilesystemencoding(), "replace"))
        word = stem = re.sub(r"[^\w.-]+", "_", spelt)[:_LONGEST_NAME].strip(".") or "_"
        number = 1
        while word.casefold() in taken:
            number += 1
            word = f"{stem}_{number}"
        taken.add(word.casefold())
        yield word
