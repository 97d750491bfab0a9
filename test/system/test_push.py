"""`kdgp deploy --push` to three blank boards, through a real sshd and under real systemd."""

import fcntl
import os
import re
import signal
import subprocess
import time

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")

from support.command import KDGP
from support.containers import Containers
from support.hosts import Hosts

pytestmark = pytest.mark.skipif(
    "KDGP_TEST_PUSH" not in os.environ, reason="boots containers; run `make test-push` as root"
)

KEY = "a key that must not lie about"
OFFICE, STORE = 'Bob\'s "office" $HOME `id`', "store; $(reboot) 100%"
ADDRESSES = {OFFICE: "02:00:00:aa:bb:01", STORE: "02:00:00:cc:dd:01"}
POSITIONS = [[2, 2], [10, 10], [18, 2]]
LEVELS = {OFFICE: [-42, -58, -71], STORE: [-75, -62, -47]}
SETUP = '/opt/it\'s "my" $ROS 50%/setup.bash'


class Site:
    def __init__(self, hosts, folder):
        self.hosts, self.folder, self.boards = hosts, folder, Containers(hosts, folder)
        self.file = folder / "the site's $file.yaml"
        (folder / "the key").write_text(KEY)

    def boot(self, host):
        entries = [
            f"BSS {ADDRESSES[name]}(on wlan0)\n\tfreq: 2437\n\tsignal: {levels[host]}.00 dBm\n"
            for name, levels in LEVELS.items()
        ]
        self.boards.write(host, "/opt/own iw", f"#!/bin/sh\necho '{''.join(entries)}'\n", 0o755)
        self.boards.write(host, SETUP, "source /opt/ros/jazzy/setup.bash\n")
        self.boards.boot(host)

    def take_pyserial(self, host):
        self.boards.write(host, "/opt/bare/serial.py", "raise ImportError")
        script = "source /opt/ros/jazzy/setup.bash\nexport PYTHONPATH=/opt/bare"
        self.boards.write(host, SETUP, script)

    def push(self, *names, ids=(0, 1, 2), stdin=subprocess.DEVNULL, **changes):
        site = {
            "domain_id": 7,
            "key_file": "the key",
            "setup_file": SETUP,
            "bounds": [0, 0, 20, 12],
            "source": "wifi_scan",
            "iw_program": "/opt/own iw",
            "transmitters": [{"name": name, "bssid": ADDRESSES[name]} for name in names],
            "sensors": [
                {"id": ids[host], "address": self.hosts.addresses[host], "position": position}
                for host, position in enumerate(POSITIONS)
            ],
        }
        self.file.write_text(yaml.safe_dump(site | changes))
        return self.kdgp("deploy", self.file, "--push", stdin=stdin)

    def start(self, *words, stdin=subprocess.DEVNULL):
        pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return self.hosts.start(-1, [*KDGP, *words], self.boards.variables, text=True, **pipes)

    def kdgp(self, *words, **options):
        child = self.start(*words, **options)
        said = child.communicate(timeout=900)[0]
        print(said)
        return child.returncode, said

    def processes(self, host):
        units = "kdgp.service", "kdgp-driver.service"
        found = self.boards.run(host, "systemctl", "show", "--value", "-pMainPID", *units).split()
        assert len(found) == 2 and "0" not in found
        return found

    def files(self):
        folders = (self.boards.root(host) / "etc/kdgp" for host in range(3))
        return {path: path.read_bytes() for folder in folders for path in folder.iterdir()}

    def saved_map(self):
        self.kdgp("save", "--site", self.file, "--sensor", 0, "--out", self.folder / "saved")
        with np.load(self.folder / "saved" / "map.npz") as saved:
            return dict(saved)


def readings_in_map(said):
    return [int(count) for count in re.findall(r"^ +\d +\d+ +(\d+) ", said, re.MULTILINE)]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Hosts(4) as hosts:
        hosts.build()
        yield Site(hosts, tmp_path_factory.mktemp("push"))


def test_it_goes_on_past_a_board_that_is_off_and_can_be_run_again(site):
    site.boot(0), site.boot(1)
    status, said = site.push(OFFICE)
    assert status == 1
    assert re.search(r"sensor 2 \S+ failed: .*check its power", said)
    assert "others can read the key" in said
    running = [site.processes(host) for host in (0, 1)]

    site.boot(2)
    (site.folder / "the key").chmod(0o600)
    status, said = site.push(OFFICE)
    assert status == 0
    assert "The swarm is well" in said
    assert "warning" not in said
    assert [site.processes(host) for host in (0, 1)] == running


def test_a_board_runs_the_messages_that_it_built(site):
    for process in site.processes(0):
        assert "/opt/kdgp/versions/messages-" in site.boards.run(0, "cat", f"/proc/{process}/maps")


def test_only_root_can_read_the_one_copy_of_the_key(site):
    files = (
        path for path in site.boards.root(0).rglob("*") if path.is_file() and not path.is_symlink()
    )
    holders = [path for path in files if KEY.encode() in path.read_bytes()]
    assert holders == [site.boards.root(0) / "etc/kdgp/swarm.key"]
    assert (holders[0].stat().st_uid, holders[0].stat().st_mode & 0o777) == (0, 0o600)


def test_an_added_router_is_mapped_and_the_readings_are_kept(site):
    # From now on the office is out of the air, so only stored readings can tell of it.
    for host in range(3):
        program = site.boards.root(host) / "opt/own iw"
        program.write_text(program.read_text().replace(f"{LEVELS[OFFICE][host]}.00 dBm", "60/100"))
    before = max(readings_in_map(site.kdgp("doctor", "--site", site.file)[1]))
    status, said = site.push(OFFICE, STORE)
    assert status == 0
    assert said.index("No stored reading is lost") < said.index("starting")
    assert "building" not in said
    assert min(readings_in_map(said)) > before > 0
    saved = site.saved_map()
    assert saved["transmitters"].tolist() == [OFFICE, STORE]
    cells = [(abs(saved["y"] - y).argmin(), abs(saved["x"] - x).argmin()) for x, y in POSITIONS]
    found = [[means[cell] for cell in cells] for means in saved["means"]]
    np.testing.assert_allclose(found, list(LEVELS.values()), rtol=0, atol=3)


def test_at_a_terminal_a_costly_edit_can_be_declined(site):
    before, (keyboard, terminal) = site.files(), os.openpty()
    os.write(keyboard, b"n\n")
    status, said = site.push(STORE, ids=(0, 1, 5), stdin=terminal)
    os.close(keyboard), os.close(terminal)
    assert status == 1
    assert said.count(f"the readings of {OFFICE}") == 1
    assert re.findall(r"sensor (\d) has stored, since that board was sensor 2", said) == ["5"]
    assert site.files() == before


def test_what_a_board_lacks_and_cannot_get_is_named(site):
    site.take_pyserial(1)
    running = site.processes(1)
    said = site.push(OFFICE, STORE)[1]
    assert re.search(r"sensor 1 \S+ failed: it lacks python3-serial, and apt-get failed", said)
    assert said.count("up to date") == 2
    assert site.processes(1) == running


def test_it_waits_for_a_board_that_is_upgrading_itself(site):
    site.take_pyserial(1)
    site.boards.write(1, "/var/lib/dpkg/status", "")
    log = site.boards.root(1) / "var/log/kdgp-install.log"
    with (site.boards.root(1) / "var/lib/dpkg/lock-frontend").open("w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        child = site.start("deploy", site.file, "--push")
        while "Waiting for cache lock" not in log.read_text():
            assert child.poll() is None, log.read_text()
            time.sleep(0.2)
    child.communicate(timeout=900)
    assert "Unable to locate package python3-serial" in log.read_text()


def test_after_ctrl_c_a_board_finishes_its_step(site):
    site.boards.write(1, SETUP, "source /opt/ros/jazzy/setup.bash\n")
    site.file.write_text(site.file.read_text() + "coverage_threshold: -70\n")
    running = site.processes(1)
    child, said = site.start("deploy", site.file, "--push"), ""
    while said.count("starting") < 3:
        line = child.stdout.readline()
        assert line, said
        said += line
    os.killpg(child.pid, signal.SIGINT)
    said += child.stdout.read()
    assert child.wait() == 130
    assert "interrupted; it finishes" in said
    assert "power" not in said
    for host in range(3):
        site.boards.run(host, "flock", "/run/kdgp-install.lock", "true")
    assert sum(b"coverage_threshold: -70" in text for text in site.files().values()) == 3
    assert set(site.processes(1)).isdisjoint(running)


def test_a_failed_push_leaves_each_board_as_it_was_and_names_the_cost_first(site):
    before, running = site.files(), site.processes(1)
    # Board 0 fails after the switch, since its driver lacks tf2_msgs. The others fail before it.
    site.boards.write(0, "/opt/no tf/tf2_msgs.py", "raise ImportError")
    site.boards.write(0, SETUP, "source /opt/ros/jazzy/setup.bash\nexport PYTHONPATH='/opt/no tf'")
    site.boards.write(1, SETUP, "")
    site.boards.write(2, "/etc/sudoers", "", 0o440)
    status, said = site.push(STORE, position_source="tf")
    assert status == 1
    assert said.index(f"the readings of {OFFICE}") < said.index("starting")
    assert re.search(r"sensor 0 \S+ failed: .*back as it was", said)
    assert re.search(r"sensor 1 \S+ failed: .*does not set ROS 2 up", said)
    assert re.search(r"sensor 2 \S+ failed: .*sudo without a password", said)
    assert site.files() == before
    assert site.processes(1) == running
    assert site.processes(0)
    assert OFFICE in site.saved_map()["transmitters"]
    assert not list(site.boards.root(0).glob("var/lib/private/kdgp/*.aside-*"))
