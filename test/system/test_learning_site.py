"""The deployment guide's site: three sensors, two transmitters and no model."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from kdgp_msgs.msg import SiteMap
from support.boards import start_command
from support.hardware import Bench, SerialRadio, StandInIw, bss

from kdgp_ros.convert import site_map_from_message
from kdgp_ros.topics import LATCHED_QOS
from kdgp_tools.cli import main

SITE = """\
step_period: 0.25
grid_cells: 60
transmitters:
  - {name: office, bssid: "02:00:00:aa:bb:*"}
  - {name: store, bssid: 12:34:56:01:02:03}
source: serial
iw_program: FOLDER/stand-in iw
sensors:
  - {id: 0, address: 127.0.0.1, position: [2, 2], serial_port: FOLDER/tty0}
  - {id: 1, address: 127.0.0.1, position: [10, 10], serial_port: FOLDER/tty1}
  - {id: 2, address: 127.0.0.1, position: [18, 2], source: wifi_scan}
"""
OFFICE, STORE = "02:00:00:aa:bb:01", "12:34:56:01:02:03"
LEVELS = {(2, 2): (-42, -80), (10, 10): (-60, -68), (18, 2): (-78, -45)}


@pytest.fixture
def bench(tmp_path):
    *on_serial, scanned = LEVELS.values()
    radios = [
        SerialRadio(
            tmp_path / f"tty{sensor}",
            f"CSI_DATA,1,{OFFICE},{office},11\nCSI_DATA,2,{STORE},{store},11\n".encode(),
        )
        for sensor, (office, store) in enumerate(on_serial)
    ]
    StandInIw(tmp_path).answer(
        "scan", bss(f"{scanned[0]}.00 dBm", OFFICE) + bss(f"{scanned[1]}.00 dBm", STORE)
    )
    bench = Bench(tmp_path)
    yield bench
    bench.close()
    for radio in radios:
        radio.unplug()


def test_three_sensors_with_no_model_reach_one_map_of_two_transmitters(bench, tmp_path):
    (tmp_path / "site.yaml").write_text(SITE.replace("FOLDER", str(tmp_path)))
    assert main(["deploy", str(tmp_path / "site.yaml"), "--out", str(tmp_path)]) == 0
    for sensor in range(3):
        for unit in "kdgp.service", "kdgp-driver.service":
            bench.run(start_command(tmp_path / f"sensor_{sensor}", unit)[0])
    heard = [bench.collect(SiteMap, f"/sensor_{n}/site_map", LATCHED_QOS) for n in range(3)]

    def at_the_sensors(message):
        site_map = site_map_from_message(message)
        cells = [(abs(site_map.y - y).argmin(), abs(site_map.x - x).argmin()) for x, y in LEVELS]
        return np.array([site_map.means[:, row, column] for row, column in cells])

    def shared():
        """Return the digests of maps that all hold, and that follow every sensor's readings.

        Three places cannot tell the field from the receivers' offsets, so only roughly.
        """
        digests = set.intersection(*({message.digest for message in each} for each in heard))
        wanted = list(LEVELS.values())
        return [
            message.digest
            for message in heard[0]
            if message.digest in digests and np.allclose(at_the_sensors(message), wanted, atol=8)
        ]

    bench.until(shared)
    first, *others = (next(m for m in each if m.digest == shared()[0]) for each in heard)
    assert first.transmitters == ["office", "store"]
    for other in others:
        np.testing.assert_allclose(other.means, first.means, rtol=0, atol=1e-8)
        np.testing.assert_allclose(other.variances, first.variances, rtol=0, atol=1e-8)
