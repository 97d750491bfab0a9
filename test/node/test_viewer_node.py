"""The viewer as a running node, heard through the topics and QoS of the shipped RViz file."""

import functools
import itertools
import re
import time

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")

import rclpy
from geometry_msgs.msg import Point, PointStamped
from kdgp_msgs.msg import FieldMap, Status
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from support.plans import write_plan
from support.probe import ask
from support.rviz import points_of, read_cloud, texts_of
from visualization_msgs.msg import MarkerArray

from kdgp_bringup.rviz_config import write_rviz_config
from kdgp_core.estimator import Location, ModelInUse, SiteMap
from kdgp_core.kalman.filter import GridMap
from kdgp_core.kalman.grid import grid_axes
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.rviz_frame import display_origin
from kdgp_node.viewer import node as viewer
from kdgp_node.viewer import roster
from kdgp_node.viewer.layout import FRAME
from kdgp_node.viewer.palette import NO_DATA
from kdgp_node.viewer.settings import View
from kdgp_ros.convert import locations_to_message, map_to_message, site_map_to_message
from kdgp_ros.run import make_executor
from kdgp_ros.topics import LATCHED_QOS

TYPES = {"PointCloud2": PointCloud2, "MarkerArray": MarkerArray}
SITE = (0.0, 0.0, 10.0, 10.0)
UTM = (500_120.0, 5_400_310.0, 500_130.0, 5_400_320.0)
NAMESPACES = (f"/viewer_test_{number}" for number in itertools.count())


def qos_of(topic):
    def policy(kind, key):
        return kind[topic[key].upper().replace(" ", "_")]

    return QoSProfile(
        depth=topic["Depth"],
        history=policy(HistoryPolicy, "History Policy"),
        reliability=policy(ReliabilityPolicy, "Reliability Policy"),
        durability=policy(DurabilityPolicy, "Durability Policy"),
    )


class Bench:
    """A viewer of sensors 3, 4 and 5, and a node that stands for the swarm and for RViz."""

    def __init__(self, folder, bounds, **parameters):
        self.bounds, self.namespace, self.shown = bounds, next(NAMESPACES), {}
        values = {"bounds": list(bounds), "sensor_ids": [3, 4, 5], **parameters}
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        self.viewer = viewer.Viewer(namespace=self.namespace, parameter_overrides=overrides)
        self.node = rclpy.create_node("bench", namespace=self.namespace)
        self.executor = make_executor()
        self.executor.add_node(self.viewer)
        self.executor.add_node(self.node)
        path = write_rviz_config(
            Model.pick(values), Display(), folder / "site.rviz", View.pick(values)
        )
        self.config = yaml.safe_load(path.read_text())["Visualization Manager"]
        for display in self.config["Displays"]:
            topic, kind = display["Topic"], TYPES[display["Class"].partition("/")[2]]
            keep = functools.partial(self.shown.__setitem__, topic["Value"].rpartition("/")[2])
            self.node.create_subscription(
                kind, self.namespace + topic["Value"], keep, qos_of(topic)
            )
        tool = next(tool["Topic"] for tool in self.config["Tools"] if "Topic" in tool)
        self.clicks = self.node.create_publisher(PointStamped, tool["Value"][1:], qos_of(tool))
        self.publisher = functools.cache(
            lambda kind, topic: self.node.create_publisher(kind, topic, LATCHED_QOS)
        )
        self.wait(lambda: len(self.shown) == len(self.config["Displays"]))

    def wait(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            self.executor.spin_once(timeout_sec=0.02)

    def send_maps(self, names, means, sensor=3):
        """`means` gives each transmitter's level from x and y."""
        x, y = grid_axes(self.bounds, 41)
        levels = np.array(means(*np.meshgrid(x, y)))
        models = (ModelInUse(-70, 10, 3, 2, 1, -90),) * len(names)
        message = site_map_to_message(SiteMap(x, y, levels, np.ones_like(levels), models), names)
        message.step, message.unit = 9, "dBm"
        self.publisher(type(message), f"sensor_{sensor}/site_map").publish(message)

    def click(self, x, y, frame="map_view"):
        self.wait(self.clicks.get_subscription_count)
        point = Point(x=float(x), y=float(y))
        self.clicks.publish(PointStamped(header=Header(frame_id=frame), point=point))

    def send_map(self, topic, step, slope=1.0, bounds=None):
        """The mean is slope * x - y from the site's corner, and the standard deviation x / 4."""
        x, y = grid_axes(bounds or self.bounds, 37)
        across, up = np.meshgrid(x - self.bounds[0], y - self.bounds[1])
        variance = np.empty(0) if topic == "truth" else (across / 4) ** 2
        estimate = GridMap(x, y, slope * across - up, variance)
        self.publisher(FieldMap, topic).publish(map_to_message(estimate, step, "µT", "map"))

    def send_status(self, sensor, x, y, heard=()):
        status = Status(sensor=sensor, x=self.bounds[0] + x, y=self.bounds[1] + y, heard=heard)
        self.publisher(Status, f"sensor_{sensor}/status").publish(status)

    def set(self, name, value):
        client = self.node.create_client(SetParameters, "viewer/set_parameters")
        parameter = Parameter(name, value=value).to_parameter_msg()
        return ask(client, SetParameters.Request(parameters=[parameter]), self.wait).results[0]

    def cloud(self, name):
        return read_cloud(self.shown[name])

    def points(self, name):
        return points_of(self.shown["network"], name)

    def labels(self, name, topic="legend"):
        markers = [m for m in self.shown[topic].markers if m.ns == name and m.text]
        return {m.text: (m.pose.position.x, m.pose.position.y) for m in markers}

    def wait_for_text(self, text):
        self.wait(lambda: text in texts_of(self.shown["legend"]))

    def wait_for_values(self, *panels):
        self.wait(lambda: all(np.isfinite(self.cloud(panel)["value"]).any() for panel in panels))


@pytest.fixture
def start(tmp_path):
    benches = []

    def start(bounds=SITE, **parameters):
        benches.append(Bench(tmp_path, bounds, **parameters))
        return benches[-1]

    rclpy.init()
    yield start
    for bench in benches:
        bench.executor.shutdown()
        bench.viewer.destroy_node()
        bench.node.destroy_node()
    rclpy.shutdown()


def test_the_rviz_file_lists_what_the_viewer_publishes(start):
    bench = start()
    published = dict(bench.node.get_publisher_names_and_types_by_node("viewer", bench.namespace))
    topics = {bench.namespace + d["Topic"]["Value"]: d["Topic"] for d in bench.config["Displays"]}
    assert {name for name in published if "/viewer/" in name} == set(topics)
    for name, topic in topics.items():
        offered, wanted = (
            bench.node.get_publishers_info_by_topic(name)[0].qos_profile,
            qos_of(topic),
        )
        assert offered.durability == wanted.durability == DurabilityPolicy.TRANSIENT_LOCAL
        assert offered.reliability == wanted.reliability


@pytest.mark.parametrize("bounds", [SITE, UTM, (0.0, 0.0, 900.0, 4.0), (-3.0, 5.0, -2.0, 25.0)])
def test_the_camera_frames_the_picture_and_its_cells_leave_no_gaps(start, bounds):
    bench = start(bounds)
    bench.send_map("truth", 1)
    bench.wait_for_values("truth")
    bench.wait_for_text("Truth")
    bench.send_status(3, 0.0, 0.0)
    bench.wait(lambda: bench.points("sensors"))
    camera = bench.config["Views"]["Current"]
    drawn = []
    for display in bench.config["Displays"]:
        message = bench.shown[display["Topic"]["Value"].rpartition("/")[2]]
        parts = getattr(message, "markers", [message])
        assert {p.header.frame_id for p in parts} == {bench.config["Global Options"]["Fixed Frame"]}
        if "Size (m)" in display:
            points = read_cloud(message)
            if not len(points):
                continue
            assert 1 < display["Size (m)"] / (points["x"][1] - points["x"][0]) < 1.05
            drawn += points[["x", "y"]].tolist()
        else:
            drawn += [(p.pose.position.x, p.pose.position.y) for p in parts if p.text]
    pixels = (np.array(drawn) - (camera["X"], camera["Y"])) * camera["Scale"]
    assert 0.9 < (2 * abs(pixels) / np.subtract((1366, 700), FRAME)).max() < 1


@pytest.mark.parametrize("bounds", [SITE, UTM])
def test_panels_show_the_maps_in_the_legends_colours(start, bounds):
    bench = start(bounds)
    bench.send_map("sensor_3/map", 7)
    bench.send_map("truth", 8)
    bench.wait_for_values("mean", "std", "truth")
    for text in ("sensor 3, step 7", "step 8", "uT"):
        bench.wait_for_text(text)
    mean, std, truth = map(bench.cloud, ("mean", "std", "truth"))
    corner = np.subtract(bounds[:2], display_origin(bounds))
    x, y = mean["x"] - corner[0], mean["y"] - corner[1]
    np.testing.assert_allclose(mean["value"], x - y, atol=1e-4)
    np.testing.assert_allclose(std["value"], x / 4, atol=1e-4)
    assert (truth["rgb"] == mean["rgb"]).all()
    assert truth["x"].max() < mean["x"].min() < mean["x"].max() < std["x"].min()

    bench.wait(lambda: bench.cloud("colour_bars")["x"].min() < truth["x"].max())
    bars = bench.cloud("colour_bars")
    labels = [m for m in bench.shown["legend"].markers if m.text.lstrip("-").isdigit()]
    for panel in (truth, mean, std):
        bar = bars[(bars["x"] > panel["x"].min()) & (bars["x"] < panel["x"].max())]
        bar = bar[bar["y"] == bar["y"][0]]
        for shift in (16, 8, 0):
            on_bar = np.interp(panel["value"], bar["value"], bar["rgb"] >> shift & 255)
            assert abs(on_bar - (panel["rgb"] >> shift & 255)).max() < 2
        ticks = [m for m in labels if panel["x"].min() < m.pose.position.x < panel["x"].max()]
        on_bar = np.interp([tick.pose.position.x for tick in ticks], bar["x"], bar["value"])
        assert len(ticks) >= 2
        np.testing.assert_allclose(on_bar, [float(tick.text) for tick in ticks], atol=1e-3)


def test_the_scale_holds_until_its_parameter_is_set(start):
    bench = start(truth=False)
    bars = bench.cloud("colour_bars").tolist()
    bench.send_map("sensor_3/map", 1)
    bench.wait_for_values("mean")
    before = bench.cloud("mean")
    bench.send_map("sensor_3/map", 2, slope=50.0)
    bench.wait(lambda: bench.cloud("mean")["value"].max() > 400)
    edge = before["x"] == 0  # where the two maps agree
    assert edge.any() and (bench.cloud("mean")["rgb"][edge] == before["rgb"][edge]).all()
    assert bench.cloud("colour_bars").tolist() == bars
    assert "a low and a higher" in bench.set("field_limits", [9, 1]).reason
    assert bench.set("field_limits", [0, 600]).successful
    bench.wait_for_text("600")
    bench.wait(lambda: len(set(bench.cloud("mean")["rgb"][edge])) == 1)


def test_only_the_chosen_sensors_map_is_asked_for(start):
    bench = start()
    maps = [bench.publisher(FieldMap, f"sensor_{sensor}/map") for sensor in (3, 4, 5)]
    bench.send_map("sensor_3/map", 1)
    bench.wait_for_values("mean")
    assert [topic.get_subscription_count() for topic in maps] == [1, 0, 0]
    assert "no sensor 9" in bench.set("sensor", 9).reason
    assert bench.set("sensor", 5).successful
    bench.wait(lambda: [topic.get_subscription_count() for topic in maps] == [0, 0, 1])
    bench.wait_for_text("waiting for sensor 5")
    bench.wait(lambda: np.isnan(bench.cloud("mean")["value"]).all())
    bench.send_map("sensor_5/map", 2)
    bench.wait_for_text("sensor 5, step 2")


def test_a_click_on_any_panel_chooses_the_nearest_sensor(start):
    bench = start(UTM)
    bench.send_map("truth", 1)
    for sensor, x in ((3, 1.0), (4, 5.0), (5, 9.0)):
        bench.send_status(sensor, x, 2.0)
    bench.wait(lambda: len(bench.points("sensors")) == 9)
    for sensor, (x, y) in zip((5, 4, 3), sorted(bench.points("sensors"))[2:7:2], strict=True):
        bench.click(x + 0.4, y - 0.7)
        bench.wait_for_text(f"waiting for sensor {sensor}")
        bench.wait(lambda x=x, y=y: (x, y) in bench.points("chosen"))
    bench.click(UTM[0] + 8.0, UTM[1], "map")
    bench.wait(lambda: bench.viewer.get_parameter("sensor").value == 5)


def test_the_network_shows_links_walls_router_and_who_went_silent(start, monkeypatch):
    bench = start(walls=[1.0, 2.0, 1.0, 8.0], router=[6.0, 7.0], use_sim_time=True)
    bench.send_map("truth", 1)
    bench.send_status(3, 1.0, 1.0, heard=[4, 5, 77])
    bench.send_status(4, 3.0, 2.0, heard=[3])
    bench.send_status(5, np.nan, np.nan)
    bench.wait(lambda: len(bench.points("sensors")) == 6)
    assert {(1, 1), (3, 2)} < set(bench.points("sensors"))
    assert {(1, 2), (1, 8)} < set(bench.points("walls"))
    assert (6, 7) in bench.points("router")
    assert sorted(bench.points("links")) == sorted(bench.points("sensors"))[-2:]  # on one panel
    monkeypatch.setattr(roster, "SILENT_AFTER", 0.5)
    bench.node.create_timer(0.1, lambda: bench.send_status(3, 1.0, 1.0, heard=[4]))
    bench.wait(lambda: len(bench.points("silent")) == 3 and (3, 2) in bench.points("silent"))
    assert not bench.points("links")


@pytest.mark.parametrize("axis", [[], [0.0, 5.0, 10.0], [1.0, 1.0], [0.0, np.nan]])
def test_a_broken_map_is_reported_and_a_partial_one_drawn_where_it_lies(start, capfd, axis):
    bench = start()
    broken = FieldMap(x=axis, y=[0.0, 10.0], mean=[1.0] * 4, variance=[1.0] * 4)
    bench.publisher(FieldMap, "sensor_3/map").publish(broken)
    bench.wait(lambda: "do not fit its grid" in capfd.readouterr().err)
    bench.send_map("sensor_3/map", 2, bounds=(0, 0, 5, 10))
    bench.wait_for_values("mean")
    mean = bench.cloud("mean")
    assert np.isfinite(mean["value"][mean["x"] < 5]).all()
    assert np.isnan(mean["value"][mean["x"] > 5.2]).all()


def test_the_static_transform_leads_from_the_site_to_the_picture(start):
    tf = pytest.importorskip("tf2_msgs.msg", reason="the ROS wheels have no tf2_msgs")
    bench, heard = start(UTM), []
    bench.node.create_subscription(tf.TFMessage, "/tf_static", heard.append, LATCHED_QOS)
    bench.wait(lambda: heard)
    link, camera = heard[0].transforms
    shift, turn = link.transform.translation, link.transform.rotation
    assert (link.header.frame_id, link.child_frame_id) == ("map", "map_view")
    assert (shift.x, shift.y, turn.w) == (500_120, 5_400_310, 1)
    view = bench.config["Views"]["Current"]
    assert (camera.header.frame_id, camera.child_frame_id) == ("map_view", view["Target Frame"])


def test_without_a_truth_nothing_stands_for_it(start):
    bench = start()
    bench.send_status(3, 1.0, 1.0)
    bench.wait(lambda: bench.points("sensors"))
    assert len(bench.points("sensors")) == 2 and not len(bench.cloud("truth"))
    assert "Truth" not in texts_of(bench.shown["legend"])


def test_a_building_shows_who_serves_where_its_dead_zones_and_any_one_transmitter(start):
    names = ["west", "Café $(x)"]
    site = {"transmitters": names, "learn": ["mean"], "located": ["west"], "locations": [1.0, 9.0]}
    bench = start((0.0, 0.0, 20.0, 10.0), truth=False, **site)
    # They cross at x = 5, and the second falls below -75 at x = 15.
    bench.send_maps(names, lambda x, y: [-40 - 5 * x, -60 - x])
    bench.wait_for_text("Dead zones: the signal is below -75 dBm on 25% of the site")
    bench.wait_for_values("mean", "serving", "dead_zones", "colour_bars")
    mean, serving, dead = map(bench.cloud, ("mean", "serving", "dead_zones"))
    x = mean["x"]
    above = mean["value"] - np.maximum(-40 - 5 * x, -60 - x)
    assert np.abs(above[np.abs(x - 5) > 3]).max() < 0.01 and 0.3 < above.max() < 1.5
    assert (serving["value"] == (x > 5)).all() and len(set(serving["rgb"][x < 14.9])) == 2
    assert (serving["rgb"][x > 15.1] == NO_DATA).all()
    hatched = dead["x"][dead["x"] < 20.1]
    assert (hatched.min(), hatched.max()) == pytest.approx((15, 20), abs=0.15)
    assert {"-80", "-40"} < set(bench.labels("labels"))  # not the model's placeholders
    assert bench.labels("transmitter names", "network")["west"][0] == pytest.approx(1)

    second = bench.labels("serving")["Cafe $(x)"]
    assert serving["value"][
        np.hypot(*(serving[a] - second[d] for d, a in enumerate("xy"))).argmin()
    ]
    bench.click(*second)
    bench.wait_for_text("Signal of Cafe $(x)")
    bench.wait(lambda: np.allclose(bench.cloud("mean")["value"], -60 - x, atol=0.01))
    bench.click(1, 9)
    bench.wait_for_text("Signal of west")
    (headline,) = bench.labels("headline")
    assert re.fullmatch("Dead zones: west is below -75 dBm on 6[456]% of the site", headline)
    bench.click(1, 9)
    bench.wait_for_text("Strongest signal")
    assert "no transmitter 'east'" in bench.set("transmitter", "east").reason


def test_a_transmitter_that_was_found_is_marked_in_its_circle(start):
    bench = start((0.0, 0.0, 20.0, 10.0), transmitters=["lab", "far"], learn=["mean"])
    message = locations_to_message(
        {"lab": Location(2.0, 5.0, 3.0), "far": Location(90.0, 5.0, 9.0)}
    )
    bench.publisher(type(message), "sensor_3/transmitters").publish(message)
    bench.wait(lambda: "lab" in bench.labels("transmitter names", "network"))
    assert set(bench.labels("transmitter names", "network")) == {"lab", "far (off site)"}
    ends = np.array(bench.points("circles"))
    assert np.hypot(*(ends - (2, 5)).T) == pytest.approx(3, abs=1e-3) and ends[:, 0].min() >= 0


def test_the_floor_plan_lies_where_its_file_says_and_shows_on_the_darkest_colour(start, tmp_path):
    pixels = np.full((60, 80), 255)
    pixels[:20, 30] = 0  # from the top edge down
    plan = write_plan(tmp_path, pixels, origin=[1, 2, 0])
    bench = start(floor_plan=str(plan), truth=False, mean=100.0)
    ink = bench.cloud("floor_plan")
    wall = ink[ink["x"] < 10]
    ends = [wall["x"].min(), wall["x"].max(), wall["y"].min(), wall["y"].max()]
    assert ends == pytest.approx([4, 4.1, 6, 8], abs=0.03)
    assert len(ink) > len(wall) and (ink["rgba"] >> 24 > 200).all()
    bench.send_map("sensor_3/map", 1)
    bench.wait_for_values("mean")
    assert min((bench.cloud("mean")["rgb"] >> shift & 255).min() for shift in (16, 8, 0)) > 60


def test_a_silent_sensors_map_looks_old_and_one_that_never_started_has_its_place(
    start, monkeypatch
):
    bench = start(sensor=3, placed=[3, 5], places=[1.0, 1.0, 8.0, 6.0], truth=False)
    bench.send_status(3, 1.0, 1.0)
    bench.send_map("sensor_3/map", 1)
    bench.wait(lambda: bench.points("chosen"))
    bench.wait_for_values("mean")

    def is_grey():
        colours = bench.cloud("mean")["rgb"]
        return (colours >> 16 == colours & 255).all()

    assert not is_grey()
    monkeypatch.setattr(roster, "SILENT_AFTER", 0.1)
    bench.wait_for_text("OLD MAP: sensor 3 has fallen silent. No sensor is heard.")
    bench.wait(lambda: is_grey() and not bench.points("chosen"))
    assert (1, 1) in bench.points("silent") and (8, 6) in bench.points("never started")
    ids = bench.labels("ids", "network")
    assert [*ids["3"], *ids["5"]] == pytest.approx([1, 1, 8, 6], abs=0.05)
    assert {"sensor 3 silent", "sensors 4, 5 never started"} == set(bench.labels("key"))

    monkeypatch.setattr(roster, "SILENT_AFTER", 60)
    bench.send_status(4, 2.0, 2.0)
    assert bench.set("sensor", -1).successful  # which takes any that is heard
    bench.wait_for_text("OLD MAP: sensor 3 has fallen silent. Waiting for sensor 4.")
    bench.send_map("sensor_4/map", 2)
    bench.wait_for_text("sensor 4, step 2")
    bench.wait(lambda: not is_grey())


def test_explorers_leave_trails_and_show_their_goals_and_the_scale_bar_is_true(start):
    bench = start((0.0, 0.0, 2000.0, 1500.0))
    bench.publisher(PointStamped, "sensor_4/goal").publish(PointStamped(point=Point(x=900.0)))
    for x in 100.0, 200.0, 300.0:
        bench.send_status(4, x, 50.0)
        bench.wait(lambda x=x: (x, 50) in bench.points("sensors") and bench.points("goals"))
    assert bench.points("trails") == [(100, 50), (200, 50), (200, 50), (300, 50)]
    assert bench.points("goals") == [(900, 0)]
    left, right, *_ = points_of(bench.shown["legend"], "scale bar")
    assert f"{right[0] - left[0]:.0f} m" in bench.labels("labels")
