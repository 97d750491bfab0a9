"""What each release left on a board: its folder, a checkpoint, and the map that it then gave.

Never write these files anew. Add a folder for each later release.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from kdgp_msgs.msg import FieldMap
from support.boards import start_command
from support.hardware import Bench

from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.model import Model
from kdgp_core.protocol.storage.checkpoint import Checkpoint
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.site_files.file import load_site

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=sorted(STORED.iterdir()), ids=lambda path: path.name)
def stored(request):
    return request.param


@pytest.fixture
def board(stored, tmp_path):
    board = shutil.copytree(stored / "boards" / "sensor_0", tmp_path / "board")
    shutil.copy(stored / "sensor_0.checkpoint", board)
    return board


def test_its_site_file_still_means_the_model_of_its_checkpoint(stored, board):
    site = load_site(stored / "site.yaml")
    assert site.model == Model.pick(read_parameters(board / "estimator.yaml"))
    assert Checkpoint(str(board / "sensor_0.checkpoint"), 0).load(site.model, site.protocol)


def test_its_board_starts_and_gives_the_same_map(stored, board, monkeypatch):
    bench = Bench(board)
    try:
        for unit in "kdgp.service", "kdgp-driver.service":
            command, variables = start_command(board, unit)
            for name, value in variables.items():
                monkeypatch.setenv(name, value)
            bench.run(command)
        maps = bench.collect(FieldMap, "/sensor_0/map", LATCHED_QOS)
        bench.until(lambda: maps and bench.node.count_publishers("/sensor_0/measurement"))
    finally:
        bench.close()
    then = np.genfromtxt(stored / "map.csv", delimiter=",", names=True)
    np.testing.assert_allclose(maps[0].mean, then["mean"], rtol=0, atol=1e-8)
    np.testing.assert_allclose(np.sqrt(maps[0].variance), then["std"], rtol=0, atol=1e-8)
