"""Three boards measure with real Wi-Fi stacks, and reach one map over those same radios.

Six nodes are slow under emulation, so this runs only when it is named:
`.venv/bin/python test/radio/boot.py -m pytest -s -p no:cacheprovider test/radio/three_boards.py`
"""

import contextlib
import os
import subprocess

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")

from kdgp_msgs.msg import SiteMap, Status
from support.boards import start_command
from support.radios import Radio

from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.live.listener import listen
from kdgp_tools.processes.process import ONE_BLAS_THREAD
from kdgp_tools.site_files.boards import write_boards
from kdgp_tools.site_files.file import load_site

POSITIONS = [[2, 2], [18, 2], [10, 10]]
ROUTERS = {"office": ("02:00:00:aa:bb:01", 6), "store": ("02:00:00:cc:dd:01", 44)}  # and channel
LEVELS = {"office": [-48, -72, -63], "store": [-74, -50, -62]}  # at each board
READINGS = 90
SITE = {
    "domain_id": 7,
    "step_period": 3,
    "source": "wifi_scan",
    "transmitters": [{"name": name, "bssid": bssid} for name, (bssid, _) in ROUTERS.items()],
    "sensors": [
        {"id": n, "address": f"192.0.2.1{n}", "position": at} for n, at in enumerate(POSITIONS)
    ],
}


@pytest.fixture
def site(tmp_path):
    """A simulated radio has one level everywhere, so each board hears its own copy of a router."""
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(SITE))
    site = load_site(tmp_path / "site.yaml")
    write_boards(site, tmp_path)
    with contextlib.ExitStack() as stack:
        stack.enter_context(Radio(9, tmp_path)).serve("link", "02:00:00:ee:ff:01", 1, -50)
        boards = [stack.enter_context(Radio(n, tmp_path, 1 << n)) for n in site.sensors]
        for n, board in enumerate(boards):
            for row, (name, (bssid, channel)) in enumerate(ROUTERS.items(), 1):
                router = stack.enter_context(Radio(3 * row + n, tmp_path, 1 << n))
                router.serve(name, bssid, channel, LEVELS[name][n])
            board.join("link", 2412, site.sensors[n].address)
        for n, board in enumerate(boards):
            for unit in "kdgp.service", "kdgp-driver.service":
                command, variables = start_command(tmp_path / f"sensor_{n}", unit)
                environment = os.environ | ONE_BLAS_THREAD | variables
                child = subprocess.Popen([*board.inside, *command], env=environment)
                stack.enter_context(child)
                stack.callback(child.kill)
        yield site


def test_the_map_has_the_planted_levels_at_the_sensors(site):
    statuses, maps = {}, {}

    def have_read():
        full = [each.readings >= READINGS and len(each.heard) == 2 for each in statuses.values()]
        return full == [True] * 3

    def have_one_map():
        return len(maps) == 3 and len({each.digest for each in maps.values()}) == 1

    with listen("test", site) as listener:
        listener.follow("status", Status, LATCHED_QOS, statuses.__setitem__)
        assert listener.wait(900, have_read), statuses
        listener.follow("site_map", SiteMap, LATCHED_QOS, maps.__setitem__)
        assert listener.wait(300, have_one_map), statuses
    for sensor, message in sorted(maps.items()):
        x, y = np.array(message.x), np.array(message.y)
        means = np.reshape(message.means, (len(ROUTERS), len(y), len(x)))
        cells = [(abs(y - north).argmin(), abs(x - east).argmin()) for east, north in POSITIONS]
        found = [[each[cell] for cell in cells] for each in means]
        print(f"\nsensor {sensor}, step {message.step}:", np.round(found, 1).tolist())
        np.testing.assert_allclose(found, list(LEVELS.values()), rtol=0, atol=3)
