import dataclasses
import errno
import json
import os
import zlib

import pytest
from support.swarm import MODEL, Swarm, line

from kdgp_core import InputError
from kdgp_core.protocol.storage import snapshot
from kdgp_core.protocol.storage.checkpoint import Checkpoint
from kdgp_core.settings import Protocol

PROTOCOL = Protocol(history=4)


def played(form, model=MODEL):
    swarm = Swarm(line(4), model, history=4)
    for step in range(9):
        swarm.positions[0] += 0.3 * (form == "moving" and step < 3)
        swarm.steps(1, idle=[1] if form == "gaps" and step == 2 else [])
    return swarm


@pytest.fixture
def saved(tmp_path):
    checkpoint = Checkpoint(str(tmp_path / "state" / "sensor.kdgp"), 0)
    checkpoint.save(played("fixed").sensors[0].history)
    return checkpoint


@pytest.mark.parametrize("form", ["fixed", "gaps", "moving"])
@pytest.mark.parametrize("changes", [{}, {"offsets": False, "basis_size": 3}])
def test_a_swarm_resumes_where_it_was(tmp_path, form, changes):
    swarm = played(form, dataclasses.replace(MODEL, **changes))
    for slot, sensor in dict(swarm.sensors).items():
        checkpoint = Checkpoint(str(tmp_path / str(slot)), slot)
        checkpoint.save(sensor.history)
        swarm.boot(slot, checkpoint.load(swarm.model, swarm.protocol))
    swarm.steps(2)
    assert swarm.error() < 1e-9


def as_later_format(data):
    magic, _, packed = data.partition(b"\n")
    header, _, rest = zlib.decompress(packed).partition(b"\n")
    header = json.dumps(json.loads(header) | {"format": snapshot.FORMAT + 1}).encode()
    return magic + b"\n" + zlib.compress(header + b"\n" + rest)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda data: data[:-9], "is damaged"),
        (lambda data: data[:300] + bytes([data[300] ^ 4]) + data[301:], "is damaged"),
        (lambda data: b"", "is not a kdgp checkpoint"),
        (lambda data: b"somebody's notes", "is not a kdgp checkpoint"),
        (as_later_format, "later kdgp"),
    ],
)
def test_a_bad_file_is_set_aside_and_never_overwritten(saved, spoil, why):
    bad = spoil(saved.path.read_bytes())
    for _ in range(2):
        saved.path.write_bytes(bad)
        assert saved.load(MODEL, PROTOCOL) is None
        assert why in saved.problem
    saved.save(played("fixed").sensors[0].history)
    assert [path.read_bytes() for path in saved.path.parent.glob("*.aside-*")] == [bad, bad]


def test_another_sensors_file_is_set_aside(saved):
    other = Checkpoint(str(saved.path), 1)
    assert other.load(MODEL, PROTOCOL) is None
    assert "another sensor" in other.problem
    assert Checkpoint(f"{saved.path}.aside-1", 0).load(MODEL, PROTOCOL).step == 9


def test_a_second_sensor_with_the_same_file_leaves_it_alone(tmp_path):
    swarm, path = played("fixed"), str(tmp_path / "shared")
    checkpoints = [Checkpoint(path, sensor) for sensor in range(2)]
    assert [checkpoint.load(MODEL, PROTOCOL) for checkpoint in checkpoints] == [None, None]
    for sensor, checkpoint in enumerate(checkpoints):
        checkpoint.save(swarm.sensors[sensor].history)
    assert "its own checkpoint_file" in checkpoints[1].problem
    assert Checkpoint(path, 0).load(MODEL, PROTOCOL).step == 9


def test_a_full_disk_keeps_the_old_file(saved, monkeypatch):
    before = saved.path.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    saved.save(played("moving").sensors[0].history)
    assert "No space left" in saved.problem and f"{saved.path.parent} can be" in saved.problem
    assert [path.read_bytes() for path in saved.path.parent.iterdir()] == [before]


@pytest.mark.parametrize("basis_size", [24, 400])
def test_by_default_a_day_of_checkpoints_is_under_100_megabytes(tmp_path, basis_size):
    history = played("moving", dataclasses.replace(MODEL, basis_size=basis_size)).sensors[0].history
    usual, given = Checkpoint(str(tmp_path / "a"), 0), Checkpoint(str(tmp_path / "b"), 0, 5)
    for checkpoint in usual, given:
        checkpoint.save(history)
        assert checkpoint.reserved > history.step + checkpoint.period
    assert 86400 / usual.period * usual.path.stat().st_size < 100e6
    assert (usual.period == 30) == (basis_size == 24) and given.period == 5


def test_a_folder_is_not_a_checkpoint(tmp_path):
    with pytest.raises(InputError, match="not a regular file"):
        Checkpoint(str(tmp_path), 0)
