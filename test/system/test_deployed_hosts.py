"""What `kdgp deploy` writes, run on three hosts and watched from a fourth that they do not list."""

import subprocess
import sys

import numpy as np
import pytest
import yaml
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

pytest.importorskip("rclpy")

from support.command import KDGP, kdgp
from support.hardware import SerialRadio
from support.hosts import Hosts

LEVELS = [-45, -62, -75]
POSITIONS = [[0, 0], [10, 0], [20, 0]]
MODEL = {"bounds": [0, 0, 20, 10], "mean": -60, "signal_std": 10, "length_scale": 5}
OPERATOR = len(LEVELS)
NODES = {"estimator": "kdgp_node.estimator", "rssi_driver": "kdgp_node.rssi.node"}


def write_site(hosts, folder):
    sensors = [
        {
            "id": host,
            "address": hosts.addresses[host],
            "position": POSITIONS[host],
            "serial_port": str(folder / f"tty{host}"),
        }
        for host in range(OPERATOR)
    ]
    site = {"version": 1, "source": "serial", "radio_range": 12, "grid_cells": 21}
    (folder / "site.yaml").write_text(yaml.safe_dump(site | MODEL | {"sensors": sensors}))
    return folder / "site.yaml"


def exact_mean_at_the_sensors():
    mean, std, scale = MODEL["mean"], MODEL["signal_std"], MODEL["length_scale"]
    # Repeated readings average their noise away, but not the site file's default offset.
    gp = GaussianProcessRegressor(std**2 * RBF(scale), alpha=(0.4 * std) ** 2, optimizer=None)
    return gp.fit(POSITIONS, np.subtract(LEVELS, mean)).predict(POSITIONS) + mean


def switch_on(hosts, host, board):
    with_peers = ["sh", "-c", 'set -a; . "$0"; exec "$@"', board / "peers.env"]
    for name, module in NODES.items():
        command = [*with_peers, sys.executable, "-m", module, "--ros-args"]
        command += ["-r", f"__ns:=/sensor_{host}", "--params-file", board / f"{name}.yaml"]
        if name == "estimator":
            command += ["-p", f"checkpoint_file:={board / 'checkpoint'}"]
        hosts.start(host, command)


def operate(hosts, *arguments):
    child = hosts.start(OPERATOR, [*KDGP, *arguments], stdout=subprocess.PIPE, text=True)
    said = child.communicate(timeout=120)[0]
    print(said)
    return said


def test_an_operator_reaches_boards_that_list_only_each_other(tmp_path):
    with Hosts(OPERATOR + 1) as hosts:
        hosts.build()
        site = write_site(hosts, tmp_path)
        kdgp("deploy", site, "--out", tmp_path / "boards")
        for host, level in enumerate(LEVELS):
            hosts.callback(SerialRadio(tmp_path / f"tty{host}", b"%d\n" % level).unplug)
            switch_on(hosts, host, tmp_path / "boards" / f"sensor_{host}")
        verdicts = (operate(hosts, "doctor", "--site", site) for _ in range(8))
        assert any("The swarm is well" in verdict for verdict in verdicts)
        operate(hosts, "save", "--site", site, "--sensor", "0", "--out", tmp_path / "saved")
    mean = np.load(tmp_path / "saved" / "map.npz")["mean"]
    np.testing.assert_allclose(mean[0, 0, ::10], exact_mean_at_the_sensors(), atol=0.3)
