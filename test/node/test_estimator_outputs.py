"""What the estimator takes and publishes beside consensus, with the node in this process."""

import contextlib
import itertools
import math
import threading
from unittest import mock

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from kdgp_msgs.msg import FieldMap, Measurement, Scan, SiteMap, Status, Transmitters
from kdgp_msgs.srv import PredictEach
from nav_msgs.msg import OccupancyGrid
from rclpy.parameter import Parameter
from rclpy.validate_full_topic_name import validate_full_topic_name
from support.probe import probing

from kdgp_core.model import LEARNABLE
from kdgp_core.reading import NOT_HEARD
from kdgp_node.estimator import Estimator, keep_time
from kdgp_ros.convert import locations_from_message, map_from_message, site_map_from_message
from kdgp_ros.scans import scan_to_message
from kdgp_ros.topics import LATCHED_QOS, MEASUREMENT_QOS
from kdgp_ros.transmitter_topics import transmitter_topics

RADIO = {"mean": -70.0, "signal_std": 15.0, "length_scale": 4.0, "offset_std": 2.0}


@pytest.fixture
def probe(tmp_path):
    with probing(tmp_path) as running:
        yield running


@contextlib.contextmanager
def running(probe, **parameters):
    """Yield the node, and a function that publishes on its `scan` or `measurement`."""
    overrides = [
        Parameter(k, value=v) for k, v in (RADIO | {"grid_cells": 11} | parameters).items()
    ]
    node = Estimator(
        namespace="/sensor_0", context=probe.node.context, parameter_overrides=overrides
    )
    keep_time([node])
    probe.node.executor.add_node(node)
    inputs = {
        kind: probe.node.create_publisher(kind, f"/sensor_0/{topic}", MEASUREMENT_QOS)
        for kind, topic in ((Scan, "scan"), (Measurement, "measurement"))
    }
    probe.until(lambda: all(publisher.get_subscription_count() for publisher in inputs.values()))
    try:
        yield node, lambda message: inputs[type(message)].publish(message)
    finally:
        probe.node.executor.remove_node(node)
        node.destroy_node()


def scan(step, x, y, levels):
    message = scan_to_message(list(levels), list(levels.values()))
    message.step, message.x, message.y = step, float(x), float(y)
    return message


def latest(probe, kind, topic, step):
    heard = probe.listen(kind, f"/sensor_0/{topic}", LATCHED_QOS)
    probe.until(lambda: heard and heard[-1].step == step)
    return heard[-1]


def test_a_scan_counts_once_whichever_twin_comes_first(probe):
    def twins(step):
        return scan(step, 2, 3, {"": -50.0}), Measurement(step=step, x=2.0, y=3.0, value=-50.0)

    with running(probe) as (node, send):
        statuses = probe.listen(Status, "/sensor_0/status", LATCHED_QOS)
        # Either twin first, then each alone. The last step shows that all before it have arrived.
        for step, looks in enumerate([twins(1)[::-1], twins(2), twins(3)[:1], twins(4)[1:]], 1):
            send(looks[0])
            probe.until(lambda step=step: node.sensor.finished_step == step)
            for late in looks[1:]:
                send(late)
        send(scan(5, 2, 3, {"a stranger": -40.0}))
        send(scan(5, 2, 3, {"": -50.0}))
        probe.until(lambda: statuses and statuses[-1].finished_step == 5)
    assert (statuses[-1].measurements, statuses[-1].readings) == (5, 5)
    assert not statuses[-1].refusals


def test_an_infinite_measurement_is_a_fault_and_no_silence(probe):
    with running(probe) as (node, send):
        send(Measurement(step=1, x=2.0, y=3.0, value=-math.inf))
        probe.until(lambda: ("not_finite", 0) in node.sensor.refusals)


def test_any_names_give_valid_and_distinct_topics():
    names = [
        "a b",
        "a_b",
        "a-b",
        "a_b_2",
        "",
        "tx",
        "5",
        "会议室",
        "厨房",
        "a/b",
        "{ns}",
        "_x",
        "~",
    ]
    names += ["x" * 300, "x" * 301, "02:00:00:00:00:0a", "a__b"]
    topics = transmitter_topics("map", names)
    assert len(set(topics)) == len(names)
    for topic in topics:
        validate_full_topic_name(f"/sensor_0/{topic}")
        assert "/_" not in topic and "__" not in topic  # hidden, and not allowed
    assert topics[1] == "map/a_b" and topics[3] == "map/a_b_2"


def test_a_late_subscriber_never_gets_an_outdated_map(probe):
    with running(probe) as (node, send):
        send(scan(1, 2, 3, {"": -50.0}))
        latest(probe, FieldMap, "map", 1)
        probe.node.destroy_subscription(list(probe.node.subscriptions)[-1])
        probe.until(lambda: not node.count_subscribers("/sensor_0/map"))
        send(scan(2, 2, 3, {"": -50.0}))
        probe.until(lambda: node.sensor.finished_step == 2)
        assert probe.more(probe.listen(FieldMap, "/sensor_0/map", LATCHED_QOS))[0].step == 2


def test_consensus_goes_on_while_a_map_is_computed_and_after_it_fails(probe):
    begun, release = threading.Event(), threading.Event()

    def slow_failure(*_):
        begun.set()
        release.wait(60)
        raise np.linalg.LinAlgError("not positive definite")

    with running(probe) as (node, send):
        reports = probe.listen(DiagnosticArray, "/diagnostics")
        with mock.patch("kdgp_node.map_messages.map_to_message", slow_failure):
            maps = probe.listen(FieldMap, "/sensor_0/map", LATCHED_QOS)
            probe.until(begun.is_set)
            for step in (1, 2):
                send(scan(step, 2, 3, {"": -50.0}))
            probe.until(lambda: node.sensor.finished_step == 2)
            release.set()
            probe.until(lambda: reports and reports[-1].status[0].level == DiagnosticStatus.ERROR)
        assert "not positive definite" in reports[-1].status[0].message
        send(scan(3, 2, 3, {"": -50.0}))
        probe.until(lambda: maps and maps[-1].step == 3)
        probe.until(lambda: reports[-1].status[0].level == DiagnosticStatus.OK)
    values = {entry.key: entry.value for entry in reports[-1].status[0].values}
    assert values["model"].startswith("mean -70, signal_std 15, length_scale 4, offset_std 2")


def test_a_named_transmitter_has_one_map_on_every_topic_and_service(probe):
    with running(probe, transmitters=["Café 5G"]) as (_, send):
        send(scan(1, 2, 3, {"Café 5G": -50.0}))
        whole = latest(probe, SiteMap, "site_map", 1)
        singles = [latest(probe, FieldMap, topic, 1) for topic in ("map", "map/Cafe_5G")]
        answer = probe.call(PredictEach, "/sensor_0/predict_each", x=[2.0], y=[3.0])
        assert probe.call(PredictEach, "/sensor_0/predict_each", x=[math.nan], y=[3.0]).error
    maps = site_map_from_message(whole)
    assert whole.transmitters == answer.transmitters == ["Café 5G"]
    for single in singles:
        assert single.digest == whole.digest
        np.testing.assert_array_equal(map_from_message(single)[2:], maps.of(0)[2:])
    assert maps.means[0, 3, 2] == pytest.approx(-50, abs=1)
    at_the_sensor = [maps.means[0, 3, 2], maps.variances[0, 3, 2], 4.0]
    assert [*answer.means, *answer.variances, *answer.receiver_variances] == pytest.approx(
        at_the_sensor
    )


def chance_at(grid, x, y):
    """Look a place up as Nav2's costmap filters do."""
    corner, info = grid.info.origin.position, grid.info
    column, row = int((x - corner.x) / info.resolution), int((y - corner.y) / info.resolution)
    assert 0 <= column < info.width and 0 <= row < info.height
    return grid.data[row * info.width + column]


def test_coverage_tells_a_late_subscriber_where_it_is_dead(probe):
    site = {"bounds": [100.0, -20.0, 130.0, -3.0], "grid_cells": 40}
    with running(probe, **site) as (node, send):
        for step in range(1, 5):
            send(scan(step, *((103, -6, {"": -50.0}) if step % 2 else (126, -18, {"": -95.0}))))
        probe.until(lambda: node.sensor.finished_step == 4)
        grid = probe.more(probe.listen(OccupancyGrid, "/sensor_0/coverage", LATCHED_QOS))[0]
    assert (grid.header.frame_id, grid.info.origin.orientation.w) == ("map", 1.0)
    assert chance_at(grid, 103, -6) <= 5 and chance_at(grid, 126, -18) >= 95
    for unvisited in (103, -18), (126, -6):  # where a mirrored grid would put them
        assert chance_at(grid, *unvisited) == -1


@pytest.mark.parametrize("model", [{}, {"learn": list(LEARNABLE)}], ids=["given", "learnt"])
def test_coverage_is_unknown_before_any_reading_and_comes_again_only_when_it_changes(probe, model):
    with running(probe, grid_cells=20, **model) as (_, send):
        grids = probe.listen(OccupancyGrid, "/sensor_0/coverage", LATCHED_QOS)
        assert set(probe.more(grids)[0].data) == {-1}
        for step in range(1, 7):
            send(scan(step, 5, 5, {"": -50.0}))
            latest(probe, SiteMap, "site_map", step)
        send(scan(7, 0, 0, {"": -60.0}))
        probe.until(lambda: chance_at(grids[-1], 0, 0) >= 0)
    assert all(first.data != second.data for first, second in itertools.pairwise(grids))


def test_of_all_sensors_that_find_an_outlier_only_its_own_warns(probe, capfd):
    with running(probe) as (node, _):
        for sensor in 7, 0:
            node.sensor.refusals.note("outlier", sensor, node.sensor.now)
        said = []
        probe.until(lambda: said.append(capfd.readouterr().err) or "(outlier)" in "".join(said))
    assert "refused sensor 0" in "".join(said) and "sensor 7" not in "".join(said)


def test_with_no_model_each_transmitter_gets_its_map_and_silence_makes_a_dead_zone(probe):
    site = {"bounds": [0.0, 0.0, 60.0, 10.0], "grid_cells": 61, "transmitters": ["west", "2nd"]}
    with running(probe, learn=list(LEARNABLE), **site) as (node, send):
        for step, x in enumerate(range(2, 60, 4), 1):
            levels = {"west": -46.0 - 2 * x, "2nd": -50.0 - 2.5 * abs(x - 22)}
            send(scan(step, x, 5, {n: v if v >= -95 else NOT_HEARD for n, v in levels.items()}))
        send(Measurement(step=step + 1, x=2.0, y=5.0, value=-50.0))  # of which transmitter?
        whole = site_map_from_message(latest(probe, SiteMap, "site_map", step))
        strongest, west, second = (
            map_from_message(latest(probe, FieldMap, topic, step)).mean
            for topic in ("map", "map/west", "map/tx_2nd")
        )
        grid = probe.more(probe.listen(OccupancyGrid, "/sensor_0/coverage", LATCHED_QOS))[0]
        found = locations_from_message(latest(probe, Transmitters, "transmitters", step))
        assert abs(found["2nd"].x - 22) < 3 < 60 - found["west"].x and found["2nd"].radius < 15
        assert node.sensor.finished_step == step and not node.sensor.refusals
    np.testing.assert_array_equal([west, second], whole.means)
    np.testing.assert_allclose(strongest, whole.strongest().mean, atol=1e-4)
    assert (strongest >= np.maximum(west, second) - 1e-4).all()
    assert west[5, 2] > second[5, 2] and second[5, 22] > west[5, 22]
    assert chance_at(grid, 2, 5) <= 5 and chance_at(grid, 22, 5) <= 5  # heard at -50
    assert chance_at(grid, 54, 5) >= 95  # silent
