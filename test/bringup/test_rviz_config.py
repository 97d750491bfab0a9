"""The RViz file, and the launch action that opens it."""

import os
import subprocess
import sys

import pytest
import yaml

from kdgp_bringup.rviz_config import lasting_rviz_config, write_rviz_config
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.viewer.settings import View
from kdgp_tools.processes.resources import share_dir

LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import LogInfo, TimerAction
from kdgp_bringup.rviz_launch import rviz_action
from kdgp_tools.processes.process import Process

rest = TimerAction(period=1.0, actions=[LogInfo(msg="the rest runs on")])
viewer = Process("viewer", "viewer", {"/**": {"frame_id": "site", "use_sim_time": True}})
service = LaunchService()
service.include_launch_description(
    LaunchDescription([*rviz_action(viewer), rest])
)
sys.exit(service.run())
"""
# Stands in for RViz: prints the files that it is given.
PRINTER = """#!/bin/sh
echo "first option: $1, of $*"
for file in "$@"; do if [ -f "$file" ]; then /bin/cat "$file"; fi; done
"""


def launch_with_path(folder):
    pytest.importorskip("launch_ros")
    environment = {
        **os.environ,
        "PATH": str(folder),
        "ROS_HOME": str(folder),
        "ROS_DISTRO": "jazzy",
    }
    command = [sys.executable, "-c", LAUNCH]
    return subprocess.check_output(command, env=environment, text=True, timeout=60)


def test_the_shipped_file_is_framed_on_the_plume(tmp_path):
    config = share_dir() / "config"
    plume = yaml.safe_load((config / "scenarios" / "plume.yaml").read_text())
    path = write_rviz_config(Model.pick(plume), Display.pick(plume), tmp_path / "plume.rviz")
    assert yaml.safe_load(path.read_text()) == yaml.safe_load((config / "kdgp.rviz").read_text())


def test_a_frames_name_stays_text(tmp_path):
    path = write_rviz_config(Model(), Display(frame_id="/a: #b"), tmp_path / "site.rviz")
    options = yaml.safe_load(path.read_text())["Visualization Manager"]["Global Options"]
    assert options["Fixed Frame"] == "a: #b_view"


def test_without_rviz_the_launch_says_what_to_install_and_runs_on(tmp_path):
    output = launch_with_path(tmp_path)
    assert "sudo apt install ros-jazzy-rviz2" in output
    assert "the rest runs on" in output


def test_rviz_gets_the_sites_file_and_no_simulated_time_and_may_close(tmp_path):
    (tmp_path / "rviz2").write_text(PRINTER)
    (tmp_path / "rviz2").chmod(0o755)
    output = launch_with_path(tmp_path)
    for line in ("option: -d", "Fixed Frame: site_view", "the rest runs on"):
        assert line in output
    assert "use_sim_time" not in output  # on which a pause freezes it
    (kept,) = tmp_path.glob("kdgp/*.rviz")
    assert f"saves {kept}" in output


def test_what_rviz_saves_is_kept_for_the_next_run_on_that_site(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    site = Model(), Display(), View()
    lasting_rviz_config(*site).write_text("the user's own")
    assert lasting_rviz_config(*site).read_text() == "the user's own"
    other = lasting_rviz_config(Model(bounds=(0, 0, 30, 20)), *site[1:])
    assert "Visualization Manager" in other.read_text()
    monkeypatch.setenv("ROS_HOME", str(other))
    with pytest.raises(InputError, match="set ROS_HOME"):
        lasting_rviz_config(*site)


def test_select_has_a_panel_to_show_values_in_and_the_window_fits_a_small_screen(tmp_path):
    config = yaml.safe_load(write_rviz_config(Model(), Display(), tmp_path / "a.rviz").read_text())
    assert "rviz_common/Selection" in [panel["Class"] for panel in config["Panels"]]
    assert [config["Window Geometry"][side] for side in ("Width", "Height")] == [1366, 700]
