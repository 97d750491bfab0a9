import copy
import dataclasses
import math
import random
from array import array

import pytest
from support.swarm import MODEL, Swarm, line

from kdgp_core import InputError
from kdgp_core.protocol.wire.packet import Holding, Packet, StateChunk, StateRequest, Summary
from kdgp_core.protocol.wire.signing import is_other_release, read_key
from kdgp_core.reading import Reading

KEY = b"a key of sixteen"


def send(swarm, step=2, ids=(7,), columns=(5, 5, 1), **fields):
    """Have sensor 0 send sensor 1 a well-sealed packet with any content."""
    packet = Packet(step, array("H", ids), array("d", columns), array("H"), **fields)
    swarm.sensors[0].signer.close(packet)
    swarm.sensors[1].receive(packet, swarm.now)
    swarm.poll(1)
    return packet


@pytest.mark.parametrize(
    ("reason", "content"),
    [
        ("not_finite", {"columns": (5, 5, math.nan)}),
        ("not_finite", {"columns": (math.inf, 5, 1)}),
        ("not_finite", {"columns": (5, 5, 1e200)}),
        ("outside", {"ids": (6, 7), "columns": (5, 5, 1, 5, 900, 1)}),
        ("shape", {"columns": (5, 5)}),
        ("shape", {"ids": (60_000,)}),
        ("step", {"step": 10**6}),
        ("step", {"step": 2**32 - 1}),
        ("oversized", {"ids": range(7, 70), "columns": (5, 5, 1) * 63}),
    ],
)
def test_a_bad_packet_is_named_and_stays_out_of_the_map(reason, content):
    swarm = Swarm(line(3))
    swarm.steps(2)
    send(swarm, **content)
    swarm.steps(1)
    assert swarm.refused(1) == {(reason, 0)}
    assert swarm.error() < 1e-10


def test_the_same_packet_without_the_fault_is_accepted():
    swarm = Swarm(line(3))
    swarm.steps(2)
    send(swarm)
    assert swarm.error([*swarm.taken, (2, 7, 5, 5, 1)]) < 1e-10


def test_basis_values_must_match_the_position():
    swarm = Swarm(line(2), encoding="basis")
    swarm.steps(2)
    send(swarm, columns=(5, 5, 1, *[0.1] * MODEL.basis.size))
    assert swarm.refused(1) == {("configuration", 0)}


@pytest.mark.parametrize(
    ("reason", "changes"),
    [
        ("configuration", {"model": dataclasses.replace(MODEL, length_scale=3.1)}),
        ("unauthenticated", {"key": KEY}),
    ],
)
def test_a_peer_with_other_settings_is_kept_out(reason, changes):
    swarm = Swarm(line(3))
    swarm.boot(2, **changes)
    swarm.steps(3)
    assert swarm.refused(1) == {(reason, 2)}
    assert swarm.error([r for r in swarm.taken if r.sensor < 2], slots=[0, 1]) < 1e-10


def test_a_message_of_the_first_release_is_named_and_harms_no_map():
    """Release 0.1 sent this, with the same settings."""
    x, y, value = 6.0956934985716344, 3.1582937101109625, 2.0142619349933337
    old = Packet(2, array("H", [0]), array("d", [x, y, value]), array("H"), b"\x01", round=1)
    old.boot, old.sequence, old.x, old.y = 7106521602475165645, 6, x, y
    old.fingerprint, old.tag = 2394353272, b"\xed\xbdgW"
    swarm = Swarm(line(2))
    swarm.steps(2, idle=[0])
    swarm.sensors[1].receive(old, swarm.now)
    assert swarm.refused(1) == {("release", 0)}
    assert swarm.error() < 1e-10
    assert is_other_release(old.fingerprint)
    assert not is_other_release(swarm.sensors[1].signer.fingerprint)


def test_a_duplicated_id_is_named_by_all_and_used_by_none():
    swarm = Swarm(line(5))
    swarm.boot(4, sensor_id=0)
    swarm.steps(3)
    assert swarm.error([r for r in swarm.taken if r.sensor in (1, 2, 3)]) < 1e-10
    assert all(("duplicate_id", 0) in swarm.refused(slot) for slot in range(5))


@pytest.mark.parametrize(
    ("reason", "reading"),
    [
        ("not_finite", Reading(3, 0, 5, 5, math.nan)),
        ("outside", Reading(3, 0, -400, 5, 1)),
        ("step", Reading(10**9, 0, 5, 5, 1)),
        ("repeated_step", Reading(2, 0, 5, 5, 1)),
    ],
)
def test_a_bad_reading_is_refused_at_its_own_sensor(reason, reading):
    swarm = Swarm(line(2))
    swarm.steps(2)
    swarm.measure(reading)
    swarm.steps(1)
    assert swarm.refused(0) == {(reason, 0)}
    assert swarm.error() < 1e-10


@pytest.mark.parametrize("readings_per_step", [1, 10])
def test_a_source_with_absurd_steps_cannot_pull_the_swarm_along(readings_per_step):
    swarm = Swarm(line(3))
    for count in range(10 * readings_per_step):
        if count % readings_per_step == 0:
            swarm.steps(1, idle=[2])
        swarm.measure(Reading(10**6 + count, 2, 5, 5, count))
    assert swarm.error() < 1e-10
    assert swarm.sensors[2].history.step == 10


@pytest.mark.parametrize("wild", [45.0, -1e50])
def test_all_sensors_leave_out_the_same_wild_reading(wild):
    swarm = Swarm(line(6))
    swarm.steps(1, idle=[2])
    swarm.measure(Reading(1, 2, *swarm.positions[1] + 0.1, wild))
    assert swarm.error() < 1e-10
    assert [sensor.outliers() for sensor in swarm.sensors.values()] == [[2]] * 6
    assert swarm.refused(5) == {("outlier", 2)}


@pytest.mark.parametrize(("speed", "expected"), [(0, 60), (0.5, 17)])
def test_a_constant_reading_is_suspect_only_where_the_field_must_have_changed(speed, expected):
    swarm = Swarm([[]], dataclasses.replace(MODEL, time_scale=0))
    for step in range(1, 61):
        swarm.measure(Reading(step, 0, min(speed * (step - 1), 9), 5, 2.0))
    assert swarm.sensors[0].history.readings == expected
    assert swarm.refused(0) == ({("stuck", 0)} if speed else set())


def recording(swarm):
    heard = []

    def tap(packet, sender, receiver):
        heard.extend([packet] * (sender == 0))
        return [(0.002, packet)]

    swarm.link = tap
    return heard


def test_with_a_key_any_changed_field_is_refused():
    swarm = Swarm(line(2), key=KEY)
    swarm.steps(2)
    summary = Summary(1, 0, 2, 0, 1, 0, [5], [Holding(1, 2, b"1")], StateRequest(0, [1], 9), [4])
    genuine = send(swarm, summary=summary, chunk=StateChunk(1, 0, 2, b"ab"))
    changes = [
        *({name: 3} for name in ("step", "round", "sender", "boot", "sequence", "fingerprint")),
        {"x": 1.0}, {"y": 1.0}, {"stopped": True}, {"known": b"1"}, {"ids": array("H", [8])},
        {"columns": array("d", [5, 5, 2])}, {"voided": array("H", [1])}, {"summary": None},
        {"chunk": StateChunk(1, 0, 2, b"ac")}, {"tag": b""},
        *({"summary": summary._replace(**{name: 9})} for name in summary._fields[:6]),
        *({"summary": summary._replace(**{name: ()})} for name in summary._fields[6:10]),
        {"summary": summary._replace(goal=(1.0, 2.0))}, {"summary": summary._replace(hears=b"1")},
    ]  # fmt: skip
    assert {name for change in changes for name in change} == set(Packet.__slots__)
    for change in changes:
        swarm.sensors[1].refusals.clear()
        swarm.sensors[1].receive(dataclasses.replace(genuine, **change), swarm.now)
        assert [reason for reason, _ in swarm.refused(1)] == ["unauthenticated"], change


def test_with_a_key_a_replay_is_refused_now_and_after_a_restart():
    swarm = Swarm(line(2), key=KEY)
    heard = recording(swarm)
    swarm.steps(4)
    for packet in heard:
        swarm.sensors[1].receive(packet, swarm.now)
    assert swarm.sensors[1].refusals["replay", 0].times == len(heard)
    swarm.boot(1)
    for packet in heard:
        swarm.sensors[1].receive(packet, swarm.now)
    assert swarm.refused(1) == {("unproven", 0)}
    assert swarm.sensors[1].history.readings == 0


def test_without_a_key_a_cut_off_packet_is_refused():
    swarm = Swarm(line(2))
    heard = recording(swarm)
    swarm.steps(1)
    damaged = copy.copy(next(packet for packet in heard if packet.ids))
    damaged.columns = damaged.columns[:2] + array("d", [0])
    swarm.sensors[1].receive(damaged, swarm.now)
    assert swarm.refused(1) == {("corrupt", 0)}


def test_random_summaries_and_chunks_neither_crash_nor_reach_the_map():
    swarm, rng = Swarm(line(3), history=8), random.Random(0)

    def number():
        return rng.choice([0, 1, 2, swarm.step, rng.getrandbits(8), rng.getrandbits(32)])

    def blob():
        return rng.randbytes(rng.randrange(40))

    for _ in range(20):
        swarm.steps(1)
        for _ in range(30):
            summary = Summary(
                *(number() for _ in range(6)),
                digests=[number() for _ in range(rng.randrange(20))],
                holdings=[Holding(number(), number(), blob()) for _ in range(3)],
                request=StateRequest(number(), [number(), number()], 1),
                goal=(math.nan,),
            )
            chunk = StateChunk(number(), number(), number(), blob())
            step = rng.choice([0, swarm.step, 10**7])
            send(
                swarm, step, (), (), known=blob(), round=number() % 9, summary=summary, chunk=chunk
            )
    assert swarm.error() < 1e-10


def test_key_files_ignore_line_endings_and_refuse_short_keys(tmp_path):
    path = tmp_path / "key"
    path.write_bytes(b"\xef\xbb\xbf" + KEY + b"\r\n")
    assert read_key(str(path)) == KEY
    path.write_bytes(b"short\n")
    with pytest.raises(InputError, match="16 to 4096 bytes"):
        read_key(str(path))
    with pytest.raises(InputError, match="cannot read key_file"):
        read_key(str(tmp_path / "absent"))
