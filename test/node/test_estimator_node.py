import dataclasses
import math
import signal
import subprocess
import sys
from array import array
from unittest import mock

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from kdgp_msgs.msg import FieldMap, HMatrix, Measurement, Status
from kdgp_msgs.srv import Predict
from rcl_interfaces.srv import DescribeParameters
from rclpy.parameter import Parameter
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2
from support.probe import probing
from support.reference import central_map
from support.swarm import MODEL, Swarm, line
from visualization_msgs.msg import MarkerArray

from kdgp_core import KalmanGP
from kdgp_core.protocol.storage.checkpoint import Checkpoint
from kdgp_core.protocol.wire.packet import Packet
from kdgp_core.settings import Protocol
from kdgp_node.estimator import Estimator, keep_time
from kdgp_ros.convert import map_from_message, packet_from_message, packet_to_message
from kdgp_ros.topics import H_R_QOS, LATCHED_QOS, MEASUREMENT_QOS
from kdgp_tools.processes.process import Process


@pytest.fixture
def probe(tmp_path):
    with probing(tmp_path) as running:
        yield running


def estimator(sensor, **parameters):
    values = MODEL.as_dict() | {"sensor_id": sensor, "grid_cells": 9} | parameters
    return Process(f"estimator_{sensor}", "estimator", {"/**": values}, f"/sensor_{sensor}")


def feeder(probe, sensor):
    topic = f"/sensor_{sensor}/measurement"
    publisher = probe.node.create_publisher(Measurement, topic, MEASUREMENT_QOS)
    probe.until(publisher.get_subscription_count)
    return lambda step, x, y, value: publisher.publish(
        Measurement(step=step, x=x, y=y, value=value)
    )


@pytest.mark.parametrize("encoding", ["positions", "basis"])
def test_packets_survive_the_wire_and_their_size_is_what_the_core_counts(encoding):
    swarm = Swarm(line(3), key=b"k" * 16, history=4, encoding=encoding)
    packets = []

    def lossy(packet, *_):
        packets.append(packet)
        return [(0.002, packet)] * (swarm.random.random() < 0.7)

    swarm.link = lossy
    swarm.sensors[0].goal = 1.5, 2.5
    swarm.steps(9)
    swarm.boot(2)
    swarm.run(5)
    summaries = [packet.summary for packet in packets if packet.summary]
    assert any(s.holdings for s in summaries) and any(s.request for s in summaries)
    assert any(packet.chunk for packet in packets)
    for packet in packets:
        wire = serialize_message(packet_to_message(packet, HMatrix()))
        assert packet_from_message(deserialize_message(wire, HMatrix)).content() == packet.content()
        assert packet.size() == len(wire)


def test_a_node_that_starts_late_catches_up_and_serves_the_central_map(probe):
    probe.start(estimator(0, neighbours=[1]))
    first = probe.listen(Status, "/sensor_0/status", LATCHED_QOS)
    read = feeder(probe, 0)
    read(1, 2.0, 3.0, 1.5)
    read(2, 2.0, 3.0, 0.0)
    probe.until(lambda: first and first[-1].finished_step == 2)
    assert (first[-1].stop_reason, list(first[-1].silent)) == ("alone", [1])

    probe.start(estimator(1, neighbours=[0]))
    feeder(probe, 1)(2, 7.0, 6.0, -3.0)
    readings = [(1, 0, 2, 3, 1.5), (2, 0, 2, 3, 0), (2, 1, 7, 6, -3)]
    probe.until(lambda: first[-1].readings == 3)
    for sensor in (0, 1):
        maps = probe.listen(FieldMap, f"/sensor_{sensor}/map", LATCHED_QOS)
        probe.until(lambda maps=maps: maps and maps[-1].digest == first[-1].digest)
        estimate = map_from_message(maps[-1])
        expected = central_map(MODEL, readings, estimate.x, estimate.y)
        np.testing.assert_allclose(estimate[2:], expected, rtol=0, atol=1e-8)

    answer = probe.call(Predict, "/sensor_1/predict", x=[0.0], y=[10.0])
    assert [*answer.mean, *answer.variance] == pytest.approx([part[-1, 0] for part in expected])
    assert probe.call(Predict, "/sensor_1/predict", x=[0.0], y=[]).error
    clouds = probe.listen(PointCloud2, "/sensor_1/viz/map", LATCHED_QOS)
    markers = probe.listen(MarkerArray, "/sensor_1/viz/network", LATCHED_QOS)
    probe.until(lambda: clouds and markers)
    assert clouds[0].width == 9
    assert [len(marker.points) for marker in markers[0].markers] == [2, 2]

    heard = probe.node.get_subscriber_names_and_types_by_node("estimator", "/sensor_1")
    assert {name for name, _ in heard} == {
        "/sensor_0/h_r",
        "/sensor_1/goal",
        "/sensor_1/measurement",
        "/sensor_1/scan",
    }


def test_refusals_are_named_in_diagnostics(probe):
    probe.start(estimator(0, neighbours=[1]))
    reports = probe.listen(DiagnosticArray, "/diagnostics")
    read = feeder(probe, 0)
    read(1, 2.0, 3.0, math.nan)
    read(1, 2.0, 3.0, 1e4)
    stranger = Swarm([[], []], dataclasses.replace(MODEL, mean=1)).sensors[1]
    packet = Packet(1, array("H", [1]), array("d", [5, 5, 1]), array("H"))
    stranger.signer.close(packet)
    h_r = probe.node.create_publisher(HMatrix, "/sensor_1/h_r", H_R_QOS)
    probe.node.create_timer(0.1, lambda: h_r.publish(packet_to_message(packet, HMatrix())))
    wanted = {
        "refused not_finite from sensor 0",
        "refused outlier from sensor 0",
        "refused configuration from sensor 1",
    }
    probe.until(lambda: reports and wanted <= {entry.key for entry in reports[-1].status[0].values})
    assert reports[-1].status[0].level == DiagnosticStatus.WARN
    assert "give all sensors the same model" in reports[-1].status[0].message


def test_a_killed_node_resumes_from_its_checkpoint(probe, tmp_path):
    path = tmp_path / "state.kdgp"
    process = estimator(0, checkpoint_file=str(path), checkpoint_period=0.05)
    child = probe.start(process)
    feeder(probe, 0)(1, 2.0, 3.0, 1.5)
    probe.until(path.exists)
    child.kill()
    probe.children.pop().wait()
    probe.start(process)
    statuses = probe.listen(Status, "/sensor_0/status", LATCHED_QOS)
    probe.until(lambda: statuses)
    assert (statuses[-1].readings, statuses[-1].measurements) == (1, 0)


def test_a_node_that_counts_steps_reserves_them_before_it_reports(probe, tmp_path):
    path = tmp_path / "state.kdgp"
    child = probe.start(estimator(0, checkpoint_file=str(path), checkpoint_period=600))
    feeder(probe, 0)(0, 2.0, 3.0, 1.5)
    probe.until(path.exists)
    assert Checkpoint(str(path), 0).load(MODEL, Protocol()).reserved > 600
    child.send_signal(signal.SIGINT)
    probe.until(lambda: child.poll() is not None)
    stopped = Checkpoint(str(path), 0).load(MODEL, Protocol())
    assert stopped.reserved == stopped.step


def test_the_map_goes_on_when_checkpoints_cannot_be_written(probe, tmp_path):
    (tmp_path / "state.kdgp.partial").mkdir()
    probe.start(estimator(0, checkpoint_file=str(tmp_path / "state.kdgp"), checkpoint_period=0.05))
    statuses = probe.listen(Status, "/sensor_0/status", LATCHED_QOS)
    read = feeder(probe, 0)
    read(1, 2.0, 3.0, 1.5)
    probe.until(lambda: statuses and "cannot write" in statuses[-1].checkpoint_error)
    read(2, 2.0, 3.0, 1.0)
    probe.until(lambda: statuses[-1].readings == 2)


def test_parameters_are_described_and_a_second_ctrl_c_is_harmless(probe, capfd):
    child = probe.start(estimator(0, length_scale=3))
    names = ["length_scale", "max_rounds"]
    service = "/sensor_0/estimator/describe_parameters"
    scale, rounds = probe.call(DescribeParameters, service, names=names).descriptors
    assert scale.type == Parameter.Type.DOUBLE.value
    assert "T_max" in rounds.description and rounds.integer_range[0].from_value == 1
    probe.until(lambda: child.send_signal(signal.SIGINT) or child.poll() is not None)
    assert child.returncode == 0
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "lenght_scale:=2"], "did you mean 'length_scale'"),
        (["-p", "max_rounds:=many"], "whole number"),
        (["-p", "key_file:=/nowhere/key"], "cannot read key_file"),
        (["--params-file", "/nowhere/params.yaml"], "parameter file"),
    ],
)
def test_bad_parameters_get_one_line(arguments, message):
    command = [sys.executable, "-m", "kdgp_node.estimator", "--ros-args", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert run.returncode == 2
    assert message in run.stderr.splitlines()[-1]
    assert "Traceback" not in run.stderr


def test_no_map_is_computed_until_someone_subscribes(probe):
    node = Estimator(namespace="/sensor_0", context=probe.node.context)
    keep_time([node])
    probe.node.executor.add_node(node)
    with mock.patch.object(KalmanGP, "map", autospec=True, side_effect=KalmanGP.map) as spy:
        read = feeder(probe, 0)
        for step in (1, 2, 3):
            read(step, 2.0, 3.0, float(step))
        probe.until(lambda: node.sensor.finished_step == 3)
        assert spy.call_count == 0
        probe.more(probe.listen(FieldMap, "/sensor_0/map", LATCHED_QOS))
        probe.more(probe.listen(Status, "/sensor_0/status", LATCHED_QOS), 2)
        assert spy.call_count == 1
    node.destroy_node()
