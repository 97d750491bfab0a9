"""Gazebo's real window, on a virtual screen of 1366 x 768."""

import os
import subprocess

import numpy as np
import pytest
from PIL import ImageGrab

pytest.importorskip("rclpy")

from support.camera import pixels_of
from support.gazebo import Gazebo
from support.probe import probing

from kdgp_bringup.gazebo.markers import FIXED, MOBILE, Sizes
from kdgp_bringup.gazebo.window import has_display
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_core.kalman.grid import grid_points
from kdgp_node.viewer.legend import ColourScale
from kdgp_node.viewer.palette import unpacked
from kdgp_node.viewer.settings import View
from kdgp_tools.processes.swarm import viewer_process

PAUSE_BUTTON, BUTTON_COLOUR = (25, 640), (255, 87, 34)


@pytest.fixture
def display(monkeypatch):
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        yield
        server.terminate()


def screen(folder):
    image = ImageGrab.grab(xdisplay=os.environ["DISPLAY"])
    image.save(folder / "screen.bmp")  # to look at after a failure
    return np.asarray(image)


def test_it_shows_the_markers_and_the_plume_as_it_drifts_far_from_the_origin(display, tmp_path):
    assert has_display()
    site = "bounds=[100,100,120,110] positions=[117,102,117,108] step_period=1 plume_rate=2"
    arguments = {"scenario": "plume", "sensors": 2, "mobile": 1, "steps": 3, "paused": "true"}
    with (
        probing(tmp_path) as probe,
        Gazebo(probe, tmp_path, set=site, **arguments).running() as gazebo,
    ):
        scenario, stage = gazebo.swarm.scenario, gazebo.swarm.stage
        config = (gazebo.folder / "gui.config").read_text()
        view = View.pick(viewer_process(scenario, {}).parameters[EVERY_NODE])
        rviz = ColourScale.of_panel("truth", scenario.model, view)
        x, y = np.linspace(100.2, 115, 40), np.linspace(100.2, 109.8, 30)

        def colours_at(points, height):
            pixels = pixels_of(np.insert(points, 2, height, axis=1), config).astype(int)
            return screen(tmp_path)[pixels[:, 1], pixels[:, 0]]

        def floor_shows(step):
            expected = unpacked(rviz.colours(scenario.source.truth(step, x, y).ravel()))
            errors = np.abs(colours_at(grid_points(x, y), 0) - expected).max(axis=1)
            return np.quantile(errors, 0.98) < 12  # of 255

        window = gazebo.start(gazebo.session.window)
        window.terminate = window.kill  # asked to stop, it sometimes hangs
        probe.until(lambda: floor_shows(1))
        assert not floor_shows(3)
        sizes = Sizes.of_site(scenario.model.bounds, stage.robot_radius)
        tops = stage.robot_radius + sizes.mast + 2 * sizes.line
        markers = colours_at(scenario.source.positions(1), tops)
        assert markers == pytest.approx(255 * np.array([MOBILE.colour, FIXED.colour]), abs=45)
        assert screen(tmp_path)[PAUSE_BUTTON[::-1]] == pytest.approx(BUTTON_COLOUR, abs=45)

        gazebo.start(gazebo.session.repaint)
        field = gazebo.swarm.processes()[-1]
        field.parameters[EVERY_NODE]["subscriber_timeout"] = 0.0  # there are no estimators
        probe.start(field)
        probe.trigger("/gazebo/resume")
        probe.until(lambda: floor_shows(3))
        probe.trigger("/gazebo/pause")
        probe.trigger("/gazebo/reset")
        probe.until(lambda: floor_shows(1))
