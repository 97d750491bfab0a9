import os
import re
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest

from kdgp_core.config.yaml_file import read_parameters
from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_node.rssi.settings import Driver
from kdgp_tools.cli import main
from kdgp_tools.site_files.boards import write_boards
from kdgp_tools.site_files.file import load_site

SITE = r"""
version: 1
domain_id: 9
key_file: the key
setup_file: '/opt/50% "of" $HOME\n;/setup.bash'
bounds: [0, 0, 20, 10]
mean: -60
signal_std: 8
length_scale: 5
sensors:
  - {id: 0, address: 127.0.0.10, position: [1, 1], source: wifi_scan, ssid: 'y: "café" #1'}
  - {id: 1, address: 127.0.0.11, position: [9, 1], source: serial, neighbours: [0, 2]}
  - {id: 2, address: 127.0.0.12, position: [19, 1]}
"""
UNITS = ("kdgp.service", "kdgp-driver.service")


@pytest.fixture
def site(tmp_path):
    (tmp_path / "the key").write_text("0123456789abcdef0123\n")
    (tmp_path / "site.yaml").write_text(SITE, encoding="utf-8")
    return load_site(tmp_path / "site.yaml")


@pytest.fixture
def out(site, tmp_path):
    write_boards(site, tmp_path / "out")
    return tmp_path / "out"


def test_a_board_gets_the_site_s_parameters_and_its_neighbours_as_peers(site, out):
    estimator = read_parameters(out / "sensor_1" / "estimator.yaml")
    assert Model.pick(estimator) == site.model
    assert estimator["checkpoint_file"].startswith("/var/lib/kdgp/")
    driver = Driver.pick(read_parameters(out / "sensor_0" / "rssi_driver.yaml"))
    assert driver == site.sensor(0).driver
    assert driver.ssid == 'y: "café" #1'
    peers = (out / "sensor_1" / "peers.env").read_text().splitlines()
    assert {'ROS_STATIC_PEERS="127.0.0.10;127.0.0.12"', 'ROS_DOMAIN_ID="9"'} < set(peers)
    shell = ["sh", "-c", '. "$0" && printenv ROS_STATIC_PEERS', out / "operator.sh"]
    assert subprocess.check_output(shell) == b"127.0.0.10;127.0.0.11;127.0.0.12\n"


def peers_in(profile):
    locators = ET.parse(profile).iterfind(".//{*}initialPeersList//{*}udpv4")
    return [(each.findtext("{*}address"), each.findtext("{*}port")) for each in locators]


def test_on_a_network_only_estimators_call_and_each_calls_one_port(site, tmp_path):
    site.path.write_text(SITE.replace("127.0.0.", "192.0.2."), encoding="utf-8")
    out, this_host = tmp_path / "it's out", ("127.0.0.1", None)
    write_boards(load_site(site.path), out)
    port = str(7400 + 250 * 9 + 2)
    assert peers_in(out / "sensor_0" / "estimator.xml") == [this_host, ("192.0.2.11", port)]
    assert peers_in(out / "sensor_0" / "rssi_driver.xml") == [this_host]
    assert ("192.0.2.12", port) in peers_in(out / "operator.xml")

    script = '. "$0" && echo "$FASTDDS_DEFAULT_PROFILES_FILE|$ROS_STATIC_PEERS"'
    for middleware, expected in [
        ("", f"{out / 'operator.xml'}|"),
        ("rmw_cyclonedds_cpp", "|192.0.2.10;192.0.2.11;192.0.2.12"),
    ]:
        shell, variables = (
            ["sh", "-c", script, out / "operator.sh"],
            {"RMW_IMPLEMENTATION": middleware},
        )
        assert subprocess.check_output(shell, env=variables, text=True).strip() == expected


def test_the_key_is_private_and_in_no_other_file(out):
    holders = [path for path in (out / "sensor_0").iterdir() if b"0123456789" in path.read_bytes()]
    assert [(path.name, path.stat().st_mode & 0o777) for path in holders] == [("swarm.key", 0o600)]


def test_only_a_scanning_driver_gets_a_capability(out):
    units = {str(path.relative_to(out)): path.read_text() for path in out.glob("*/*.service")}
    assert len(units) == 6
    assert all("DynamicUser=yes" in text and "Restart=always" in text for text in units.values())
    assert [name for name in units if "CAP_" in units[name]] == ["sensor_0/kdgp-driver.service"]
    assert [name for name in units if "dialout" in units[name]] == ["sensor_1/kdgp-driver.service"]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
@pytest.mark.parametrize("sensor", [0, 1, 2])
def test_systemd_accepts_the_units_and_takes_the_path_as_one_word(out, sensor):
    verify = ["systemd-analyze", "verify", *(out / f"sensor_{sensor}" / unit for unit in UNITS)]
    result = subprocess.run(verify, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert "kdgp" not in result.stderr  # it only warns about unknown keys
    dump = subprocess.run(
        verify,
        capture_output=True,
        text=True,
        check=True,
        env={**os.environ, "SYSTEMD_LOG_LEVEL": "debug"},
    )
    # As systemd quotes the word again for display. It halves the $$ when it starts the command.
    assert dump.stdout.count(r' "/opt/50% \"of\" \$\$HOME\\n;/setup.bash" python3 ') == 2


def test_a_failure_leaves_the_earlier_files(site, out, tmp_path):
    (out / "sensor_2" / "peers.env").unlink()
    (out / "sensor_2" / "peers.env").mkdir()
    (out / "sensor_0" / "peers.env").write_text("earlier")
    with pytest.raises(InputError, match="is a folder"):
        write_boards(site, out)
    (tmp_path / "the key").write_text("short")
    with pytest.raises(InputError, match="16"):
        write_boards(site, out)
    assert (out / "sensor_0" / "peers.env").read_text() == "earlier"
    assert not list(out.glob(".*"))


def test_a_board_s_nodes_import_nothing_that_a_board_lacks():
    pytest.importorskip("rclpy")
    script = "import sys, kdgp_node.estimator, kdgp_node.rssi.node; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "kdgp_core" in loaded
    assert not {"kdgp_bringup", "field_sim", "matplotlib"} & set(loaded)


def test_deploying_again_names_a_removed_board_and_an_unused_fit(site, out, capsys):
    (site.path.parent / "fit.yaml").write_text("mean: -55\nnoise_std: 2\n")
    site.path.write_text(SITE.replace("id: 2,", "id: 3,").replace("0, 2]", "0, 3]"), "utf-8")
    with site.path.open("a") as file:
        file.write("model_file: fit.yaml\n")
    assert main(["deploy", str(site.path), "--out", str(out)]) == 0
    said = capsys.readouterr().out
    assert "overrides the fitted mean;" in said
    assert f"{out / 'sensor_2'} is not of this site" in said


def test_a_push_that_cannot_work_is_refused_before_any_board_is_called(site, monkeypatch, capsys):
    with pytest.raises(SystemExit, match=r"^2$"):
        main(["deploy", str(site.path)])
    assert "give --push, or --out DIR" in capsys.readouterr().err
    monkeypatch.setenv("PATH", "")
    assert main(["deploy", str(site.path), "--push"]) == 2
    assert "install openssh-client" in capsys.readouterr().err
    site.path.write_text(re.sub(r"127\.0\.0\.\d+", "127.0.0.1", SITE), encoding="utf-8")
    assert main(["deploy", str(site.path), "--push"]) == 2
    assert "share an address" in capsys.readouterr().err
