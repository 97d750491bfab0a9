"""Silence, several transmitters, and what must not be mixed."""

import shlex

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kdgp_core import InputError
from kdgp_survey import read_held_out

S, N = -np.inf, np.nan
WIDE = "x,y,AP1 (dBm),AP2 (dBm),AP2 (mm)\n0,0,-50,-200,7\n1,0,-200,-200,7\n2,0,,-70,7\n3,0,,,7"
BOTH = "--value AP*dBm) --missing=-200"


@pytest.mark.parametrize(
    ("words", "levels"),
    [
        (BOTH, [[-50, S], [S, S], [N, -70]]),
        ("--value ap1 --value 4 --missing=-200", [[-50, S], [S, S], [N, -70]]),
        (f"{BOTH} --missing-means nothing", [[-50, N], [N, -70]]),
        (f"{BOTH} --missing-means silence", [[-50, S], [S, S], [S, -70], [S, S]]),
    ],
)
def test_a_column_for_each_transmitter(log, words, levels):
    survey = log(WIDE, words)
    assert survey.transmitters == ("AP1 (dBm)", "AP2 (dBm)")
    assert_array_equal(survey.levels, levels)


@pytest.mark.parametrize(("pattern", "passed"), [("AP*", ""), ("*", "'time'")])
def test_a_pattern_loses_no_transmitter_to_its_name(log, pattern, passed):
    names = "AP west", "AP east", "AP north", "AP 2nd floor", "AP grid"
    survey = log([f"time,x,y,{','.join(names)}", "1,0,0" + ",-50" * 5], ["--value", pattern])
    assert survey.transmitters == names
    assert survey.notes == [f"took no readings from {passed}"] * bool(passed)


def test_the_only_other_column_of_numbers_is_the_reading(log):
    assert log("id,time,x,y,humidity\n1,5,0,0,40").levels == 40


def test_columns_in_two_units_are_refused_with_the_pattern_for_one(log):
    with pytest.raises(InputError, match=r"give --value 'AP\* \(dBm\)'"):
        log(WIDE, "--value AP*")


@pytest.mark.parametrize(
    ("name", "silences"), [("snr", 1), ("value", 1), ("co2", 1), ("temperature", 0), ("h (m)", 0)]
)
def test_missing_is_silence_only_for_what_is_named_or_valued_as_a_radio(log, name, silences):
    assert log(f"x,y,{name}\n0,0,-41\n1,0,-999", "--missing=-999").silences == silences
    if name != "snr":
        assert log(f"x,y,{name}\n0,0,410\n1,0,-999", "--missing=-999").silences == 0


@pytest.mark.parametrize("wide", [True, False])
def test_a_log_keeps_all_and_a_swarm_the_most_heard(log, wide):
    heard = [[-50 - row if row <= ap else 100 for ap in range(70)] for row in range(70)]
    if wide:
        rows = [f"{x},0," + ",".join(map(str, levels)) for x, levels in enumerate(heard)]
        survey = log(
            ["x,y," + ",".join(f"ap{n}" for n in range(70)), *rows], "--value ap* --missing 100"
        )
    else:
        rows = [
            f"{x},{x},0,ap{n},{v}"
            for x, row in enumerate(heard)
            for n, v in enumerate(row)
            if v < 0
        ]
        survey = log(["scan,x,y,bssid,rssi", *rows])
    assert len(survey.transmitters) == 70 and not survey.left_out
    survey = survey.most_heard(64)
    assert "kept the 64 most heard" in survey.notes[-1]
    assert survey.transmitters == tuple(f"ap{n}" for n in range(6, 70))
    assert_array_equal(survey.levels, np.where(np.array(heard) > 0, S, heard)[:, 6:])
    assert survey.left_out == {"of other transmitters": 21}


@pytest.mark.parametrize(("levels", "kept"), [(20_000_000, 1024), (3 * 100, 100), (3, 64)])
def test_past_the_limits_the_most_heard_are_kept(log, monkeypatch, levels, kept):
    monkeypatch.setattr("kdgp_survey.cleaning.transmitters.MAX_LEVELS", levels)
    rows = [f"{x},{x},0,ap{n},-50" for x in range(3) for n in range(1100) if n >= 1090 * (x > 0)]
    survey = log(["scan,x,y,bssid,rssi", *rows])
    assert survey.levels.shape == (3, kept) and survey.transmitters[-1] == "ap1099"
    assert f"of 1,100 transmitters, kept the {kept:,} most heard" in "".join(survey.notes)


def scans(key, order=lambda rows: rows):
    """A is heard all along, and B from x = 10 on."""
    rows = [
        f"{x},{x},0,{ap},{level}"
        for x in range(30)
        for ap, level in [("A", -50), ("B", -80)][: 1 + (x > 9)]
    ]
    return [f"{key},x,y,ssid,rssi", *order(rows)]


@pytest.mark.parametrize("key", ["scan", "time", "remark"])
@pytest.mark.parametrize("order", [list, lambda rows: sorted(rows, key=lambda row: "B" in row)])
def test_scans_are_found_by_number_time_or_place_in_any_order(log, key, order):
    assert_array_equal(log(scans(key, order)).levels, [[-50, S]] * 10 + [[-50, -80]] * 20)


def test_an_empty_scan_is_silence_and_a_garbled_level_is_not(log):
    survey = log([*scans("scan"), "30,30,0,,", "31,31,0,A,-5?", "31,31,0,B,-81"])
    assert_array_equal(survey.levels[-2:], [[S, S], [N, -81]])


def test_a_packet_that_was_lost_is_not_silence(log):
    rng = np.random.default_rng(0)
    rows = [f"{t},{t},0,b{b},{-50 - b}" for t in range(99) for b in rng.permutation(6)[:2]]
    assert log(["time,x,y,beacon,rssi", *rows]).silences == 0


def grid(header, *kinds):
    return [f"x,y,rssi,{header}", *(f"{x},0,-6{x},{kind}" for x in range(6) for kind in kinds)]


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        (grid("ssid,MAC", "a,AA:01", "a,aa:02"), ("AA:01", "aa:02")),
        (grid("Node,CellID", "7,1", "8,1", "8,2"), ("1/7", "1/8", "2/8")),
        (grid("gateway_id", "roof", "mast"), ("roof", "mast")),
        (grid("ssid", "Café", "cafe\u0301"), ()),
        (grid("name", "007", "7"), ("007", "7")),
        (
            grid("who", "02:00:00:00:00:01", "02:00:00:00:00:02"),
            ("02:00:00:00:00:01", "02:00:00:00:00:02"),
        ),
        (grid("sourcemac,destmac", "a,02:00:00:00:00:01", "a,02:00:00:00:00:02"), ()),
        (["x,y,rssi,id", *(f"{n // 2},0,-60,{n}" for n in range(12))], ()),
        (["x,y,rssi,receiver", *(f"{n % 4},0,-60,r{n % 4}" for n in range(12))], ()),
    ],
)
def test_what_tells_links_apart_splits_them(log, lines, names):
    assert log(lines).transmitters == names


def test_the_note_tells_how_to_make_one_map(log):
    lines = grid("ssid,MAC", "a,AA:01", "b,aa:02")
    words = log(lines).notes[0].partition("; ")[2].removesuffix(" makes one map of all")
    assert log(lines, words).levels.shape == (12, 1)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (grid("Floor No", "ground floor", "attic"), ""),
        (grid("z", "1.2", "4.4"), ""),
        (grid("building", "A", "B"), ""),
        (grid("bssid,receiver", "a,r1", "a,r2"), "--by bssid"),
    ],
)
def test_a_refusal_gives_the_exact_option(log, lines, words):
    with pytest.raises(InputError) as error:
        log(lines, words)
    option = shlex.split(str(error.value).partition("; add ")[2])[:2]
    assert log(lines, [*words.split(), *option]).levels.shape == (6, 1)


def test_where_compares_numbers_as_numbers_and_names_what_there_is(log):
    lines = grid("floor,room", "1.0,Main hall", "1.0,lab", "2.0,lab")
    assert len(log(lines, "--where floor=1 --where 'room=main*'").levels) == 6
    with pytest.raises(InputError, match=r"no row has 'floor=3'; give --where one of '1.0', '2.0'"):
        log(lines, "--where floor=3")


def test_an_empty_column_names_no_transmitter(log):
    with pytest.raises(InputError, match="check --by"):
        log(grid("ssid", ""), "--by ssid")


def test_known_places_go_by_name_and_share_the_origin(log):
    text = "lat,lon,AP1 (dBm),AP2 (dBm)\n45,7,-50,-60\n45.001,7.001,-55,-65"
    routers = "lon;lat;name\n7;45,001;ap2\n7;45;AP9"
    survey = log(text, "--value AP* --transmitters routers", routers=routers)
    assert survey.known_positions == {"AP2 (dBm)": pytest.approx((0, 111.13), abs=0.01)}
    assert "'AP9'" in survey.notes[-1]
    with pytest.raises(InputError, match=r"routers: it names none .* 'AP1 \(dBm\)'"):
        log(text, "--value AP* --transmitters routers", routers="name,lat,lon\nhall,45,7")


@pytest.mark.parametrize("routers", ["name,x,y\nhall,3,4", "hall,3,4"])
def test_a_single_transmitter_takes_the_name_of_its_place(log, routers):
    survey = log("x,y,rssi\n0,0,-50", "--transmitters routers", routers=routers)
    assert survey.model_values() == {
        "transmitters": ["hall"],
        "located": ["hall"],
        "locations": [3, 4],
    }


def test_a_test_file_gets_the_columns_of_the_survey(log):
    test = "scan,x,y,ssid,rssi\n1,0,1,B,-71\n1,0,1,C,-40\n2,0,2,C,-41"
    survey = log(scans("scan"), test=test, wide="x,y,AP2 (dBm)\n0,0,-61\n1,1,")
    held_out = read_held_out("test", survey.options, survey)
    assert held_out.transmitters == ("A", "B")
    assert_array_equal(held_out.levels, [[S, -71], [S, S]])
    survey = log(WIDE, BOTH)
    assert_array_equal(read_held_out("wide", survey.options, survey).levels, [[N, -61], [N, N]])
