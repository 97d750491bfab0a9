"""Kinds of log that are read rightly elsewhere, under other names and in other layouts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kdgp_core import InputError

WALK = [(i, i % 10, i // 10, -45 - i % 10 * 3 - i // 10) for i in range(60)]
STATIONS = [(n, 48.2 + n % 4 / 100, 9.3 + n // 4 / 100) for n in range(1, 11)]
PLACES = ["id,lat,lon", *(f"{n},{lat:.2f},{lon:.2f}" for n, lat, lon in STATIONS)]
HOURS = [f"2031-05-06 {hour:02}:00" for hour in range(12)]
SIDES = ("east", "west")


def wide(name="{}"):
    header = ",".join(["time", *(name.format(n) for n, _, _ in STATIONS)])
    return [header, *(",".join([t, *(f"{n}.5" for n, _, _ in STATIONS)]) for t in HOURS)]


def stacked(name, means):
    rows = (
        f"{time},{lat},{lon},{entry},{mean + n / 2}"
        for n, lat, lon in STATIONS
        for time in HOURS
        for entry, mean in means.items()
    )
    return [f"time,lat,lon,{name},value", *rows]


@pytest.fixture
def folder(tmp_path, command):
    def read(files, words=""):
        (tmp_path / "d").mkdir(exist_ok=True)
        for name, lines in files.items():
            (tmp_path / "d" / name).write_text("\n".join(lines))
        (tmp_path / "places").write_text("\n".join(PLACES))
        return command(tmp_path / "d", words.format(tmp_path / "places"))

    return read


@pytest.mark.parametrize(("name", "other"), [("parameter", 14), ("Messgröße", 290)])
def test_quantities_that_take_turns_share_no_map(log, name, other):
    lines = stacked(name, {"pm25": 12, "other": other})
    with pytest.raises(InputError, match=r"several quantities.*--where .*=pm25"):
        log(lines)
    assert log(lines, f"--where {name}=pm25").levels.max() == 17
    assert len(log(lines, f"--where {name}=*").levels) == 240


def test_two_instruments_side_by_side_share_a_map(log):
    assert len(log(stacked("channel", {"A": 12, "B": 13})).levels) == 240


def test_files_of_two_quantities_are_told_apart_by_a_pattern(folder):
    files = {
        f"s{n}_{kind}.csv": ["time,lat,lon,value", *(f"{t},{lat},{lon},{v}" for t in HOURS)]
        for n, lat, lon in STATIONS
        for kind, v in (("co2", 500), ("temp", 20))
    }
    with pytest.raises(InputError, match=r"--where 'file=\*_co2'"):
        folder(files)
    assert folder(files, "--where file=*_co2").levels.tolist() == [[500]] * 120


@pytest.mark.parametrize("name", ["base station", "hotspot_name", "gateway_addr"])
def test_gateways_under_any_name_get_a_map_each(log, name):
    rows = (f"{i},{x},{y},{g},{v - 20 * (g == 'west')}" for i, x, y, v in WALK for g in SIDES)
    assert log([f"time,x,y,{name},rssi", *rows]).transmitters == SIDES


@pytest.mark.parametrize("ends", ["src,dst", "tx,rx"])
def test_a_few_senders_among_many_nodes_get_a_map_each(log, ends):
    rows = (f"{a},{b},{-40 - a - b}" for a in (1, 2, 3) for b in range(1, 11) if a != b)
    survey = log([f"{ends},rssi", *rows], "--positions places", places=PLACES)
    assert survey.transmitters == ("1", "2", "3")


@pytest.mark.parametrize(
    ("header", "row", "no_fix"),
    [
        ("lat,lon,ns,ew", "48.2{},9.3{},S,W", []),
        ("ns,lat,ew,lon", "S,48.2{},W,9.3{}", []),
        ("lat,ns,lon,ew", "48.2{},S,9.3{},W", ["0,0,0,0,-50"] * 8),
        ("lat,ns,lon,ew", "4812.{},S,00918.{},W", ["0000.0,N,00000.0,E,-50"] * 70),
    ],
)
def test_hemispheres_count_wherever_their_letters_stand(log, header, row, no_fix):
    rows = (f"{row.format(y, x)},{v}" for _, x, y, v in WALK)
    assert_allclose(log([f"{header},rssi", *no_fix, *rows]).origin, (-48.2, -9.3), atol=0.1)


def test_signed_degrees_keep_their_sign_beside_letters(log):
    rows = (f"N,-48.2{y},9.3{x},W,{v}" for _, x, y, v in WALK)
    assert_allclose(log(["flag,lat,lon,unit,rssi", *rows]).origin, (-48.25, 9.3))


def test_unnamed_degrees_of_few_decimals_are_not_taken_for_metres(log):
    with pytest.raises(InputError, match="--coordinates degrees"):
        log([f"9.3{x}15,48.2{y}15,{v}" for _, x, y, v in WALK])


def test_unnamed_degrees_say_how_to_swap_them(log):
    survey = log([f"48.20{y}151,9.30{x}151,{v}" for _, x, y, v in WALK])
    assert "--x and --y choose the order" in str(survey.notes)


def test_pixels_in_camel_case_count_down(log):
    survey = log(["imageX,imageY,rssi", *(f"{x},{y},{v}" for _, x, y, v in WALK)])
    assert survey.positions[:, 1].min() == -5


@pytest.mark.parametrize("code", [-99.9, -999.9, -9999.9])
def test_a_weather_services_nines_are_no_readings(log, code):
    rows = (f"{x},{y},{code if i % 30 == 0 else 10 + x}" for i, x, y, _ in WALK)
    assert log(["x,y,temp", *rows]).levels.min() == 10


def test_a_weakest_level_that_is_no_commoner_than_another_is_no_stand_in(log):
    levels = [-83] * 80 + [-79] * 120 + [*range(-82, -40)] * 5
    rows = (f"{i % 20},{i // 20},{v}" for i, v in enumerate(levels))
    assert "--missing" not in str(log(["x,y,rssi", *rows]).notes)


@pytest.mark.parametrize(
    ("names", "cells", "radio"),
    [
        ("datarate", "SF7BW125", "lora"),
        ("bssid,exploration", "a,1", "wifi"),
        ("beacon,gateway_id", "a,b", "bluetooth"),
    ],
)
def test_the_kind_of_radio_in_other_words(log, names, cells, radio):
    rows = (f"{x},{y},{v},{cells}" for _, x, y, v in WALK)
    assert log([f"x,y,rssi,{names}", *rows]).radio == radio


@pytest.mark.parametrize("name", ["{}_pm10", "st{}_PM2.5"])
def test_a_number_in_the_quantitys_name_is_no_station(log, name):
    survey = log(wide(name), "--positions places", places=PLACES)
    assert len(np.unique(np.column_stack([survey.positions, survey.levels]), axis=0)) == 10


@pytest.mark.parametrize(("name", "entries"), [("height", "25"), ("site", ("urban", "rural"))])
def test_stations_in_degrees_are_not_split_by_their_masts_or_kinds(log, name, entries):
    places = [f"{PLACES[0]},{name}", *(f"{p},{entries[i % 2]}" for i, p in enumerate(PLACES[1:]))]
    assert len(log(wide(), "--positions places", places=places).levels) == 120


def test_a_station_with_two_places_is_named(log):
    with pytest.raises(InputError, match="several places for '3'"):
        log(wide(), "--positions places", places=[*PLACES, "3,48.3,9.4"])


def test_a_files_name_may_hold_its_label_among_other_words(folder):
    files = {
        f"Data_{n}_2031050{day}.csv": ["time,pm25", *(f"{t},{n}.5" for t in HOURS)]
        for n, _, _ in STATIONS
        for day in (1, 2)
    }
    survey = folder(files, "--positions {}")
    assert len(np.unique(np.column_stack([survey.positions, survey.levels]), axis=0)) == 10


def test_each_file_keeps_its_own_decimal_mark(folder):
    files = {}
    for n, lat, lon in STATIONS:
        lines = ["time,lat,lon,value", *(f"{t},{lat:.3f},{lon:.3f},5.125" for t in HOURS)]
        files[f"{n}.csv"] = [x if n % 2 else x.replace(",", ";").replace(".", ",") for x in lines]
    survey = folder(files)
    assert (survey.levels == 5.125).all()
    assert survey.origin == (48.2, 9.3)


@pytest.mark.parametrize(("name", "floors"), [("floorNum", "01"), ("level", ("L1", "L2"))])
def test_floors_under_other_names(log, name, floors):
    with pytest.raises(InputError, match="several floors"):
        log([f"x,y,{name},rssi", *(f"{x},{y},{f},{v}" for f in floors for _, x, y, v in WALK)])


def test_files_named_by_an_ordinal_floor(folder):
    lines = ["x,y,rssi", *(f"{x},{y},{v}" for _, x, y, v in WALK)]
    with pytest.raises(InputError, match="several floors: '1', '2'"):
        folder({"1st_floor.csv": lines, "2nd_floor.csv": lines})


def gpx(waypoint):
    def points(tag, inner):
        point = f'<{tag} lat="48.20{{}}" lon="9.30{{}}">{inner}</{tag}>'
        return "".join(point.format(y, x, v) for _, x, y, v in WALK)

    track = points("trkpt", "<extensions><hr>80</hr></extensions>")
    return f"<gpx>{points('wpt', waypoint)}<trk><trkseg>{track}</trkseg></trk></gpx>"


@pytest.mark.parametrize("remark", ["<name>{} dBm</name>", "<desc>RSSI {}dBm, SNR 4</desc>"])
def test_a_level_in_a_waypoints_remark_is_read(log, remark):
    assert log(gpx(remark)).levels.max() == -45


def test_numbers_in_both_track_and_waypoints_need_a_choice(log):
    text = gpx("<extensions><flux>{}</flux></extensions>")
    with pytest.raises(InputError, match="--value one of 'hr', 'flux'"):
        log(text)
    assert log(text, "--value flux").levels.max() == -45
