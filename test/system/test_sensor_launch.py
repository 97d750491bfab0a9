"""sensor.launch.py, included in a robot's own launch."""

import json
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("launch_ros")

from launch import LaunchDescription, LaunchService
from launch.actions import ExecuteProcess, IncludeLaunchDescription

from kdgp_bringup import site_launch

LAUNCH = Path(__file__).resolve().parents[2] / "launch"
SITE = "domain_id: 201\nsensors: [{id: 0, address: 192.0.2.1, position: [0, 0]}]"


def noting_its_variables(path):
    script = "import json, os, sys; json.dump(dict(os.environ), open(sys.argv[1], 'w'))"
    return ExecuteProcess(cmd=[sys.executable, "-c", script, str(path)])


def test_its_settings_reach_its_own_processes_and_no_others(tmp_path, monkeypatch):
    (tmp_path / "site.yaml").write_text(SITE)
    before, own, after = (tmp_path / name for name in ("before", "own", "after"))
    monkeypatch.setattr(site_launch, "launch_actions", lambda _: [noting_its_variables(own)])
    included = IncludeLaunchDescription(
        str(LAUNCH / "sensor.launch.py"),
        launch_arguments={"site": str(tmp_path / "site.yaml"), "sensor": "0"}.items(),
    )
    service = LaunchService(noninteractive=True)
    service.include_launch_description(
        LaunchDescription([noting_its_variables(before), included, noting_its_variables(after)])
    )
    assert service.run() == 0
    before, own, after = (json.loads(path.read_text()) for path in (before, own, after))
    assert (own["ROS_DOMAIN_ID"], own["ROS_STATIC_PEERS"]) == ("201", "192.0.2.1")
    differing = {name for name in before | after if before.get(name) != after.get(name)}
    assert differing <= {"LD_LIBRARY_PATH"}  # which the ROS wheels shuffle
