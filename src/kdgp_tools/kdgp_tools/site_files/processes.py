"""The processes of a site, for `ros2 launch` and for systemd alike."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from kdgp_core.config.param_file import EVERY_NODE
from kdgp_core.config.params import reject_unknown
from kdgp_core.config.paths import user_path
from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.exploration import Steering
from kdgp_core.settings import Identity
from kdgp_tools.processes.process import Process
from kdgp_tools.site_files.description import Site, SiteSensor
from kdgp_tools.site_files.entries import within


def sensor_processes(
    site: Site, sensor: SiteSensor, checkpoint_file: str = "", key_file: str = ""
) -> tuple[Process, Process]:
    """Return one sensor's estimator and driver."""
    estimator = {
        **Identity(sensor.id, sensor.neighbours).as_dict(),
        **site.model.as_dict(),
        **site.protocol.as_dict(),
        **replace(site.display, floor_plan="").as_dict(),
        "checkpoint_file": checkpoint_file,
        "checkpoint_period": site.deployment.checkpoint_period,
        "key_file": key_file,
    }
    driver = {**sensor.driver.as_dict(), "frame_id": site.display.frame_id}
    namespace = f"/sensor_{sensor.id}"
    return (
        Process("estimator", "estimator", {EVERY_NODE: estimator}, namespace),
        Process("rssi_driver", "rssi_driver", {EVERY_NODE: driver}, namespace),
    )


def explorer_process(sensor: SiteSensor, file: Path) -> Process:
    """Return the explorer of a sensor's robot, with the parameters in `file`."""
    values = read_parameters(file)
    with within(str(file)):
        reject_unknown(values, [Steering])
        usual = {"pose_source": "tf", "base_frame": sensor.driver.base_frame}
        steering = Steering.pick(usual | values)
    if steering.floor_plan:
        plan = (file.parent / user_path(steering.floor_plan)).absolute()
        steering = replace(steering, floor_plan=str(plan))
    return Process("explorer", "explorer", {EVERY_NODE: steering.as_dict()}, f"/sensor_{sensor.id}")


def site_viewer(
    site: Site, shown: SiteSensor | None, extra: Mapping[str, Any] | None = None
) -> Process:
    """Return the operator's viewer, which begins with the map of `shown`, or of any sensor."""
    fixed = [sensor for sensor in site.sensors.values() if sensor.position]
    values = {
        **site.model.as_dict(),
        **site.display.as_dict(),
        "sensor_ids": list(site.sensors),
        "sensor": shown.id if shown else -1,
        "truth": False,
        "placed": [sensor.id for sensor in fixed],
        "places": [part for sensor in fixed for part in sensor.position],
        **(extra or {}),
    }
    return Process("viewer", "viewer", {EVERY_NODE: values})
