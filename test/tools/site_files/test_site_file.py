import pytest

from kdgp_core.errors import InputError
from kdgp_core.model import LEARNABLE, Model
from kdgp_tools.processes.resources import share_dir
from kdgp_tools.site_files.file import load_site
from kdgp_tools.site_files.processes import sensor_processes, site_viewer

SITE = """\
version: 1
bounds: [0, 0, 20, 10]
mean: -60
signal_std: 8
length_scale: 5
step_period: 2
bssid: 12:34:56:01:02:03
sensors:
  - {id: 0, address: 127.0.0.1, position: [1, 1]}
  - {id: 4, address: 127.0.0.2, position: [9, 1], source: serial}
  - {id: 7, address: 127.0.0.3, position: [19, 1]}
"""


@pytest.fixture
def load(tmp_path):
    def load(*edits, extra="", encoding="utf-8"):
        text = SITE + extra
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "site.yaml").write_text(text, encoding=encoding)
        return load_site(tmp_path / "site.yaml")

    return load


def links(site):
    return {sensor.id: sensor.neighbours for sensor in site.sensors.values()}


def test_the_shipped_example_is_valid():
    site = load_site(share_dir() / "deploy" / "site.yaml")
    assert len(site.sensors) == 4
    assert not site.model.basis_warning()


def test_shared_driver_parameters_reach_each_sensor_unless_overridden(load):
    site = load()
    assert [s.driver.source for s in site.sensors.values()] == ["wifi_link", "serial", "wifi_link"]
    assert (site.sensor("7").driver.bssid, site.display.unit) == ("12:34:56:01:02:03", "dBm")
    assert site.sensor(7).driver.reading_period == 2


def test_receivers_have_an_offset_unless_the_site_says_otherwise(load):
    assert load().model.offset_std == pytest.approx(3.2)
    assert load(extra="offset_std: 0").model.offset_std == 0


def test_links_come_from_lists_or_range_or_join_everyone(load):
    line = {0: (4,), 4: (0, 7), 7: (4,)}
    assert links(load()) == {0: (4, 7), 4: (0, 7), 7: (0, 4)}
    assert links(load(extra="radio_range: 11")) == line
    assert links(load(("source: serial", "neighbours: [0, 7]"))) == line


def test_a_moving_sensor_may_meet_anyone(load):
    site = load(("position: [9, 1]", "position_source: odometry"), extra="radio_range: 2")
    assert links(site) == {0: (4,), 4: (0, 7), 7: (4,)}


def test_the_model_can_come_from_a_fit_and_the_site_overrides_it(load, tmp_path):
    fit = "/**:\n  ros__parameters:\n    mean: -55.5\n    signal_std: 3.0\n    offset_std: 2.5\n"
    (tmp_path / "fit.yaml").write_text(fit)
    model = load(("mean: -60", "model_file: fit.yaml")).model
    assert (model.mean, model.signal_std, model.offset_std) == (-55.5, 8, 2.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_gives_the_same_site(load, encoding):
    assert load(("\n", "\r\n"), ("address", "Address"), encoding=encoding) == load()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2\nfrom_the_future: 1", "version is 2"),
        ("mean", "maen", "unknown parameter 'maen'; did you mean 'mean'"),
        ("mean: -60", "encoding: basis", "encoding basis needs a fixed model"),
        ("source: serial", "transmitters: [a]", "sensor 4: transmitters are the whole site's"),
        ("mean: -60", "model_file: absent.yaml", "absent.yaml"),
        ("source: serial", "adress: x", "sensor 4: unknown parameter 'adress'"),
        ("source: serial", "length_scale: 2", "sensor 4: unknown parameter 'length_scale'"),
        ("id: 7", "id: 4", "sensor 4: its id is listed twice"),
        ("id: 7, ", "", "entry 3 of `sensors` has no id"),
        ("id: 7", "id: [7]", "whole number"),
        ("source: serial", "neighbours: [0, 5]", "neighbour 5 does not exist"),
        ("source: serial", "neighbours: [4]", "neighbour 4 is itself"),
        ("source: serial", "neighbours: [0]", "disconnected.*sensor 7.*list more neighbours"),
        ("step_period: 2", "radio_range: 9", "disconnected.*raise radio_range"),
        ("[19, 1]", "[21, 1]", r"sensor 7: position \[21.0, 1.0\] is outside bounds"),
        (", position: [19, 1]", "", "sensor 7: position"),
        ("127.0.0.3", "'127.0.0.3;x'", "sensor 7: address"),
        ("127.0.0.3", "239.255.0.1", "sensor 7: address"),
        ("address: 127.0.0.", "address: 192.0.2.1, interface: w", "sensor 0 has 192.0.2.1 too"),
        ("  - {id: 7", "  - 7\n  - {id: 7", "entry 3"),
        ("  - {", "#", "`sensors` is no list"),
        ("step_period: 2", 'setup_file: "/a\\nUser=root"', "setup_file"),
    ],
)
def test_each_fault_gets_one_line(load, old, new, message):
    with pytest.raises(InputError, match=message) as error:
        load((old, new))
    assert "\n" not in str(error.value)
    assert "site.yaml" in str(error.value)


def test_an_unknown_sensor_lists_the_known_ones(load):
    with pytest.raises(InputError, match="choose one of 0, 4, 7"):
        load().sensor("1")


def test_a_whole_model_of_one_transmitter_learns_nothing(load):
    given = {"bounds": (0, 0, 20, 10), "mean": -60, "signal_std": 8, "length_scale": 5}
    assert load().model == Model(**given, offset_std=0.4 * 8, step_period=2)


def test_what_is_left_open_is_learnt_and_what_is_given_stays(load):
    model = load(("length_scale: 5", "floor: -95")).model
    assert model.learn == ("kernel", "length_scale", "offset_std", "noise_std")
    assert (model.mean, model.signal_std, model.floor) == (-60, 8, -95)
    assert load(extra="learn: mean").model.learn == ("kernel", "mean", "offset_std", "noise_std")


def test_fixed_sensors_are_all_that_a_site_needs(load):
    bare = (SITE.partition("sensors")[0], "")
    model = load(bare).model
    x_min, y_min, x_max, y_max = model.bounds
    assert model.learn == LEARNABLE
    assert x_min < 1 < 19 < x_max < 40
    assert y_min < 1 < y_max
    with pytest.raises(InputError, match="sensor 4 moves; give the site `bounds"):
        load(bare, ("position: [9, 1]", "position_source: odometry"))


def test_the_floor_plan_is_the_viewer_s_alone(load, tmp_path):
    site = load(extra="floor_plan: plans/hall.yaml\ncoverage_threshold: -70")
    estimator = sensor_processes(site, site.sensor(0))[0].parameters["/**"]
    viewer = site_viewer(site, site.sensor(0)).parameters["/**"]
    assert (estimator["floor_plan"], estimator["coverage_threshold"]) == ("", -70)
    assert viewer["floor_plan"] == str(tmp_path / "plans" / "hall.yaml")


def test_the_viewer_knows_where_the_fixed_boards_belong(load):
    site = load(("position: [9, 1]", "position: [9, 1], position_source: odometry"))
    viewer = site_viewer(site, site.sensor(0)).parameters["/**"]
    assert (viewer["placed"], viewer["places"]) == ([0, 7], [1, 1, 19, 1])


LISTED = """\
transmitters:
  - {name: lobby, bssid: [12:34:56:01:02:03, "02-00-00-AA-BB-*"], position: [3, 4]}
  - {name: "no: 2, café", ssid: 0123, sender: 050}
"""
BY_NAME = """\
transmitters:
  lobby:
    BSSID: 12:34:56:01:02:03, 02:00:00:aa:bb:*
    position: 3 4
  "no: 2, café": {ssid: "0123", sender: [50]}
"""
NO_BSSID = ("bssid: 12:34:56:01:02:03\n", "")


@pytest.mark.parametrize("text", [LISTED, BY_NAME])
def test_transmitters_reach_the_model_and_the_drivers(load, text):
    site = load(NO_BSSID, extra=text)
    assert site.model.transmitters == site.sensor(4).driver.transmitters == ("lobby", "no: 2, café")
    assert site.model.known_positions == {"lobby": (3, 4)}
    lobby, other = site.sensor(4).driver.wanted.values()
    assert lobby.bssid == ("12:34:56:01:02:03", "02:00:00:aa:bb:*")
    assert (other.ssid, other.sender) == ("0123", ("50",))


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("lobby", "`transmitters` is no list"),
        ("[{ssid: a}]", "entry 1 of `transmitters` has no name"),
        ("[{name: a, bssids: x}]", "transmitter 'a': unknown .* did you mean 'bssid'"),
        ("{a: 12:34}", "transmitter 'a': bssid is"),
        ("{a: {position: [1]}}", "transmitter 'a': position"),
        ("[{name: a, ssid: x}, {name: a, ssid: y}]", "'a' is listed twice"),
        ("{a: '02:*', b: 02:00:00:00:00:01}", "fits both 'a' and 'b'"),
        ("{a: {ssid: x}, b: {ssid: x}}", "'x' fits both"),
        ("[a, b]", "sensor 0: wifi_link cannot tell the transmitters apart"),
        ("{a: 02:00:00:00:00:0?}", "line 11: put text with . or . in quotes"),
        ("{a: *:01}", "in quotes"),
        (str([f"ap{n}" for n in range(65)]), "65 transmitters; keep at most 64"),
    ],
)
def test_each_fault_of_a_transmitter_gets_one_line(load, entries, message):
    with pytest.raises(InputError, match=message):
        load(NO_BSSID, extra=f"transmitters: {entries}")
