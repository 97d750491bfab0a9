import itertools
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from PIL import Image
from support.camera import TOOLBAR, pixels_of

from kdgp_bringup.gazebo.markers import Sizes
from kdgp_bringup.gazebo.scenery import legend_bounds
from kdgp_bringup.gazebo.session import write_session
from kdgp_bringup.gazebo.window import format_window, has_display
from kdgp_core import InputError
from kdgp_tools.processes.mobile import load_mobile_swarm

SITES = [(0, 0, 1, 1), (100, 100, 130, 120), (-5, -300, 5, 0), (5e5, 4e6, 5.02e5, 4.0001e6)]


@pytest.mark.parametrize("window", [(1366, 700), (1920, 1080), (1280, 1900)])
@pytest.mark.parametrize("bounds", SITES)
def test_the_site_and_its_legend_fill_the_view_above_the_buttons(bounds, window):
    sizes = Sizes.of_site(bounds, 0.02)
    legend = legend_bounds(bounds, sizes)
    corners = [*itertools.product(bounds[::2], bounds[1::2], (0, sizes.mast))]
    corners += itertools.product(legend[::2], legend[1::2], [0])
    pixels = pixels_of(np.array(corners), format_window(bounds, sizes, window))
    assert ((pixels > (0, TOOLBAR)) & (pixels < np.subtract(window, (0, 55)))).all()
    assert max(np.ptp(pixels, axis=0) / window) > 0.8


@pytest.mark.parametrize("window", [(0, 0), (30, 30), (1366, 70), (136_600, 700)])
def test_a_window_that_cannot_show_the_site_is_refused(window):
    with pytest.raises(InputError, match="give sides of 300 to 10000 pixels"):
        format_window(SITES[0], Sizes.of_site(SITES[0], 0.02), window)


@pytest.mark.slow
def test_the_floor_is_brightest_at_the_router_and_markers_top_the_walls(tmp_path):
    swarm = load_mobile_swarm("radio", {"sensors": 2, "mobile": 1, "unit": r"$\b<m$"})
    session = write_session(swarm, None, (1366, 700), tmp_path)
    assert session.repaint == []
    floor = np.asarray(Image.open(tmp_path / "floor.png"), int)
    rows, columns = np.nonzero((floor == (0xFD, 0xE7, 0x25)).all(axis=2))  # the top of viridis
    place = 30 * columns.mean() / floor.shape[1], 20 * (1 - rows.mean() / floor.shape[0])
    assert place == pytest.approx((8, 6), abs=1)
    world = ET.parse(tmp_path / "world.sdf")
    wall = float(world.findtext(".//model[@name='wall_0']//size").split()[2])
    for name in "router", "sensor_0", "sensor_1":
        pose = world.findtext(f".//model[@name='{name}']//polyline/../../pose")
        assert float(pose.split()[2]) > wall


@pytest.mark.parametrize("display", ["", ":4321"])
def test_a_display_that_is_unset_or_gone_is_none(display, monkeypatch):
    monkeypatch.setenv("DISPLAY", display)
    assert not has_display()
