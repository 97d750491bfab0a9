"""One run of Gazebo: its files, and the commands that use them. It needs no `launch`."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from kdgp_bringup.gazebo.bridge import format_bridge
from kdgp_bringup.gazebo.markers import FIXED, MOBILE, Sizes
from kdgp_bringup.gazebo.scenery import add_scenery
from kdgp_bringup.gazebo.sdf import format_xml
from kdgp_bringup.gazebo.user_world import UserWorld
from kdgp_bringup.gazebo.window import format_window
from kdgp_bringup.gazebo.world import build_world, sensor_topics
from kdgp_tools.processes.mobile import MobileSwarm


@dataclass(frozen=True)
class Session:
    """The commands all need `environment`, and so do the bridge and the gate.

    The server and the window are apart: one `gz sim` for both exits with 0 whichever ends.
    """

    server: list[str]
    window: list[str]
    repaint: list[str]  # goes with the window, and is empty if the field never changes
    bridge_file: Path
    environment: Mapping[str, str]


def write_session(
    swarm: MobileSwarm, user_world: UserWorld | None, window: Sequence[int], folder: Path
) -> Session:
    """Write the files into `folder`. `window` is a width and a height in pixels."""
    stage, scenario = swarm.stage, swarm.scenario
    bounds = scenario.model.bounds
    if user_world:
        root, topics, markers = user_world.build(stage), user_world.topics, []
    else:
        root = build_world(stage, bounds, scenario.plan, folder / "floor_plan.stl")
        topics = sensor_topics(stage)
        markers = [MOBILE] * (stage.mobile > 0) + [FIXED] * (stage.mobile < stage.sensors)
    [world] = root.findall("world")
    scale = add_scenery(world, swarm, markers, folder)

    def write(name: str, text: str) -> Path:
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    world_file = write("world.sdf", format_xml(root))
    sizes = Sizes.of_site(bounds, stage.robot_radius)
    window_file = write("gui.config", format_window(bounds, sizes, window))
    repaint = [sys.executable, "-m", "kdgp_bringup.gazebo.repaint", stage.world_name, str(folder)]
    return Session(
        server=["gz", "sim", *([] if stage.paused else ["-r"]), "-s", str(world_file)],
        window=["gz", "sim", "-g", "--gui-config", str(window_file)],
        repaint=[*repaint, *map(str, scale)] if swarm.field_changes else [],
        bridge_file=write("bridge.yaml", format_bridge(stage, topics)),
        # Servers of one partition share their topics, so each run has its own.
        environment={"GZ_PARTITION": os.environ.get("GZ_PARTITION") or folder.name},
    )
