"""Deployed estimators, each on its own host, through loss, a long partition and a power cut.

KDGP_TEST_HOSTS=30 runs it on that many.
"""

import os

import numpy as np
import pytest

pytest.importorskip("rclpy")

from support.boards import Boards
from support.hosts import Hosts
from support.reference import central_map
from support.swarm import field

from kdgp_core.kalman.grid import grid_axes
from kdgp_core.model import Model
from kdgp_core.protocol.storage.checkpoint import Checkpoint

MODEL = Model(length_scale=3, basis_size=24, offset_std=0.7, noise_std=0.5)
COUNT = int(os.environ.get("KDGP_TEST_HOSTS", "5"))
LOSS_PERCENT, CELLS, WINDOW = 30, 9, 4
EVERYONE, SMALL_WING = range(COUNT), range(COUNT * 2 // 5)


class Site(Boards):
    def __init__(self, hosts, folder):
        self.rng = np.random.default_rng(0)
        self.positions = self.rng.uniform(1, 9, (COUNT, 2)).tolist()
        self.readings, self.step = [], 0
        (folder / "key").write_text("a key for the whole swarm\n")
        sensors = [
            {"position": position, "neighbours": [(host + 1) % COUNT, (host + 2) % COUNT]}
            for host, position in enumerate(self.positions)
        ]
        model = {name: value for name, value in MODEL.as_dict().items() if value != []}
        values = {"key_file": "key", "checkpoint_period": 0.25, "grid_cells": CELLS}
        super().__init__(hosts, folder, sensors, **model, **values, history=WINDOW)

    def power(self):
        for host in EVERYONE:
            self.switch_on(host, units=["kdgp.service"])
        self.until(lambda: True)

    def lose_packets(self, cut):
        for host in EVERYONE:
            blocked = set(EVERYONE) - set(self.wing(host)) if cut else ()
            self.hosts.filter(host, LOSS_PERCENT, blocked, spared=[self.operator])

    def wing(self, host):
        return SMALL_WING if host in SMALL_WING else range(len(SMALL_WING), COUNT)

    def steps(self, count):
        for _ in range(count):
            self.step += 1
            wanted = {host: state["measurements"] + 1 for host, state in self.states.items()}
            for host, (x, y) in enumerate(self.positions):
                value = float(field(x, y) + self.rng.normal(0, 0.5))
                self.readings.append((self.step, host, x, y, value))
                self.tell("read", host, self.step, x, y, value)
            self.until(lambda wanted=wanted: self.have_finished(wanted))

    def have_finished(self, measurements):
        return all(
            (state["finished_step"], state["measurements"]) == (self.step, measurements[host])
            for host, state in self.states.items()
        )

    def have_every_reading(self):
        return all(state["readings"] == len(self.readings) for state in self.states.values())

    def have_kept_this_step(self):
        folders = (self.folder / "boards" / f"sensor_{host}" for host in EVERYONE)
        files = (str(folder / f"{folder.name}.checkpoint") for folder in folders)
        kept = (Checkpoint(file, n).load(MODEL, self.site.protocol) for n, file in enumerate(files))
        return all(
            history and history.readings >= self.states[host]["readings"]
            for host, history in enumerate(kept)
        )


def test_the_hosts_end_with_one_map_of_every_reading(tmp_path):
    with Hosts(COUNT + 1) as hosts:
        hosts.build()
        site = Site(hosts, tmp_path)
        site.power()
        site.lose_packets(cut=False)
        site.steps(2)
        site.until(site.have_every_reading)
        site.until(lambda: all(hosts.packets_lost(host) for host in EVERYONE))

        site.lose_packets(cut=True)
        site.steps(10 * WINDOW)
        for host, state in site.states.items():
            assert state["readings"] <= 2 * COUNT + 10 * WINDOW * len(site.wing(host))
        site.until(site.have_kept_this_step)

        site.pull_the_plug(*EVERYONE)
        site.lose_packets(cut=False)
        site.power()
        site.steps(2)
        site.until(site.have_every_reading)
        site.tell("maps")
        site.until(lambda: all(s.get("map_digest") == s["digest"] for s in site.states.values()))

    expected = np.reshape(
        central_map(MODEL, site.readings, *grid_axes(MODEL.bounds, CELLS)), (2, -1)
    )
    for state in site.states.values():
        np.testing.assert_allclose([state["mean"], state["variance"]], expected, rtol=0, atol=1e-6)
