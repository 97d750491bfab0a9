"""Keeps an included launch file from harming the launch that includes it, and the reverse."""

import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml
from launch.actions import GroupAction, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.logging import get_logger

from kdgp_core.config.param_file import EVERY_NODE
from kdgp_core.errors import InputError

_CLOCK = "use_sim_time"


def as_guest(make_actions: Callable[[Any], list[Any]]) -> Any:
    """Return an action that runs `make_actions(context)` in a scope of its own.

    Its nodes inherit only the parent's clock, since a name that they do not know is an error
    to them. Any failure is logged, and fails the launch only if nothing else runs in it.
    """

    def start(context: Any) -> list[Any]:
        scope = context.launch_configurations
        scope["global_params"] = list(_clock_settings(scope.get("global_params", ())))
        try:
            return make_actions(context)
        except (InputError, OSError) as error:
            get_logger("kdgp").error(str(error))
        except Exception:  # a fault of ours, or a missing library, must not stop a robot either
            get_logger("kdgp").error(traceback.format_exc())
        return [RegisterEventHandler(OnShutdown(on_shutdown=_fail_if_idle))]

    return GroupAction([OpaqueFunction(function=start)])


def _clock_settings(inherited: list[Any]) -> Iterator[tuple[str, Any]]:
    """launch_ros keeps a pair for each SetParameter, and a path for each file."""
    for each in inherited:
        values = dict([each]) if isinstance(each, tuple) else _for_every_node(Path(each))
        if _CLOCK in values:
            yield _CLOCK, values[_CLOCK]


def _for_every_node(file: Path) -> dict[str, Any]:
    try:
        return dict(yaml.safe_load(file.read_bytes())[EVERY_NODE]["ros__parameters"])
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        return {}  # the parent's own nodes will say what is wrong with it


def _fail_if_idle(event: Any, _: Any) -> None:
    if event.reason == "idle":
        # Only an exception gives `ros2 launch` a failing exit status.
        raise InputError("kdgp did not start; see above")
