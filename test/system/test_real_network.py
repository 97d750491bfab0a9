"""Eight estimators, each on its own host, through loss, a partition and a crash."""

import json
import select
import subprocess
import sys
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support import attendant
from support.hosts import Hosts
from support.reference import central_map
from support.swarm import MODEL, field

from kdgp_core.gp.grid import grid_axes
from kdgp_tools.plan.process import Process

COUNT, LOSS_PERCENT, CELLS = 8, 30, 9
RING = [[(host - 1) % COUNT, (host + 1) % COUNT] for host in range(COUNT)]


class Site:
    def __init__(self, hosts, folder):
        self.hosts, self.folder = hosts, folder
        self.rng = np.random.default_rng(0)
        self.positions = self.rng.uniform(1, 9, (COUNT, 2)).tolist()
        self.readings, self.step = [], 0
        self.estimators, self.attendants, self.states = {}, {}, {}
        (folder / "key").write_text("a key for the whole swarm\n")

    def switch_on(self, host):
        parameters = MODEL.as_dict() | {
            "sensor_id": host,
            "neighbours": RING[host],
            "grid_cells": CELLS,
            "key_file": str(self.folder / "key"),
            "checkpoint_file": str(self.folder / f"{host}.kdgp"),
            "checkpoint_period": 0.5,
        }
        process = Process(f"host_{host}", "estimator", {"/**": parameters}, f"/sensor_{host}")
        command = process.command(process.write_parameters(self.folder))
        self.estimators[host] = self.hosts.start(host, command, peers=RING[host])
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        command = [sys.executable, attendant.__file__, f"/sensor_{host}"]
        self.attendants[host] = self.hosts.start(host, command, **pipes)
        self.until(lambda: host in self.states)

    def pull_the_plug(self, host):
        self.estimators.pop(host).kill()
        self.attendants.pop(host).kill()
        del self.states[host]

    def until(self, condition):
        deadline = time.monotonic() + 300
        while not condition():
            brief = {host: {**s, "mean": 0, "variance": 0} for host, s in self.states.items()}
            assert time.monotonic() < deadline, brief
            outputs = {child.stdout: host for host, child in self.attendants.items()}
            for output in select.select(list(outputs), [], [], 1)[0]:
                self.states[outputs[output]] = json.loads(output.readline())

    def steps(self, count):
        for _ in range(count):
            self.step += 1
            wanted = {host: state["measurements"] + 1 for host, state in self.states.items()}
            for host, child in self.attendants.items():
                x, y = self.positions[host]
                value = float(field(x, y) + self.rng.normal(0, 0.5))
                self.readings.append((self.step, host, x, y, value))
                child.stdin.write(json.dumps([self.step, x, y, value]).encode() + b"\n")
            self.until(lambda wanted=wanted: self.have_finished(wanted))

    def have_finished(self, measurements):
        return all(
            (state["finished_step"], state["measurements"]) == (self.step, measurements[host])
            for host, state in self.states.items()
        )

    def have_every_reading(self):
        return all(
            state["readings"] == len(self.readings) and state.get("map_digest") == state["digest"]
            for state in self.states.values()
        )


def test_eight_hosts_end_with_one_map(tmp_path):
    with Hosts(COUNT) as hosts:
        hosts.build()
        site = Site(hosts, tmp_path)
        for host in range(COUNT):
            hosts.filter(host, LOSS_PERCENT)
            site.switch_on(host)
        site.steps(4)
        site.until(site.have_every_reading)
        assert all(hosts.packets_lost(host) for host in range(COUNT))

        for host in range(COUNT):
            hosts.filter(host, LOSS_PERCENT, blocked=range(4, 8) if host < 4 else range(4))
        site.steps(4)
        site.until(lambda: 4 in site.states[3]["silent"])
        site.until(
            lambda: all(state["readings"] == 8 * 4 + 4 * 4 for state in site.states.values())
        )

        site.pull_the_plug(1)
        site.steps(3)
        site.switch_on(1)
        assert site.states[1]["readings"] > 0
        site.steps(2)
        for host in range(COUNT):
            hosts.filter(host, LOSS_PERCENT)
        site.steps(2)
        site.until(site.have_every_reading)

    expected = np.reshape(
        central_map(MODEL, site.readings, *grid_axes(MODEL.bounds, CELLS)), (2, -1)
    )
    for state in site.states.values():
        np.testing.assert_allclose([state["mean"], state["variance"]], expected, rtol=0, atol=1e-6)
