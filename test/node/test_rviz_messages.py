"""Clouds and markers hold what was put into them, also far from zero."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Header
from support.rviz import points_of, read_cloud

from kdgp_core.kalman.filter import GridMap
from kdgp_node.rviz import map_cloud, network_markers
from kdgp_node.rviz_frame import display_origin

HEADER = Header(frame_id="map")


def test_a_cloud_holds_each_value_at_its_place():
    x, y = np.array([0.0, 1.0, 2.0]), np.array([10.0, 20.0])
    mean = x + y[:, None]
    cloud = map_cloud(GridMap(x, y, mean, mean**2), HEADER)
    points = read_cloud(cloud)
    assert cloud.header.frame_id == "map"
    assert points["mean"].tolist() == [10, 11, 12, 20, 21, 22]
    assert (points["x"] + points["y"] == points["mean"]).all()
    assert (points["std"] == points["mean"]).all()
    assert (points["variance"] == points["mean"] ** 2).all()


def test_a_utm_cloud_keeps_its_millimetres_and_names_its_frame():
    x, y = 500_123.4 + np.linspace(0, 20, 77), 5_400_321.7 + np.linspace(0, 10, 33)
    origin = display_origin((x[0], y[0], x[-1], y[-1]))
    cloud = map_cloud(GridMap(x, y, np.zeros((33, 77)), np.ones((33, 77))), HEADER, origin)
    drawn = np.unique(read_cloud(cloud)["y"]).astype(float)
    np.testing.assert_allclose(drawn + origin[1], y, rtol=0, atol=1e-4)
    assert (cloud.header.frame_id, HEADER.frame_id) == ("map_view", "map")


def test_links_are_drawn_once_and_only_between_placed_sensors():
    positions = {0: (101.0, 202.0), 5: (103.0, 204.0), 7: (np.nan, np.nan)}
    links = [(0, 5), (5, 0), (0, 7), (0, 9)]
    markers = network_markers(positions, links, HEADER, 0.1, origin=(100.0, 200.0))
    assert points_of(markers, "sensors") == [(1, 2), (3, 4)]
    assert points_of(markers, "links") == [(1, 2), (3, 4)]
