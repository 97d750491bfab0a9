"""Coordinates are judged by their values, and may come from a second file."""

import numpy as np
import pytest

from kdgp_core import InputError

FIXES = [(45.000001 + 0.001 * (n % 2), 7.000001 + 0.001 * (n // 2)) for n in range(4)]
METRES = np.array([[0, 0], [0, 111.13], [78.85, 0], [78.85, 111.13]])


def nmea(degrees):
    return 100 * int(degrees) + 60 * (degrees % 1)


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("CurrentLatitude,CurrentLongitude", "{0},{1}", ""),
        ("Y,X", "{0},{1}", ""),
        ("a,b", "{0},{1}", "--x b --y a"),
        ("a,b", "{0},{1}", "--x b --y a --coordinates degrees"),
        ("location", '"{0}, {1}"', ""),
        ("WKT", "POINT ({1} {0})", ""),
        ("where", '"(np.float64({0}), np.float64({1}))"', "--x where"),
        ("latitude_i,longitude_i", "{2:.0f},{3:.0f}", ""),
        ("lat,lon", "{4},{5}", "--coordinates degrees"),
        ("x,y,gps.lat,gps.lon", "0,0,{0},{1}", ""),
        ("sender lat,sender long,rx lat,rx long", "{0},{1},45,7", ""),
        ("tx lat,tx lon,rx lat,rx lon", "{1},{0},{0},{1}", "--x 'rx lon'"),
    ],
)
def test_degrees_in_any_form(log, header, row, words):
    rows = [row.format(a, b, 1e7 * a, 1e7 * b, nmea(a), nmea(b)) + ",-50" for a, b in FIXES]
    survey = log([f"{header},rssi", *rows], words)
    assert survey.origin == pytest.approx(FIXES[0])
    assert survey.positions == pytest.approx(METRES, abs=0.01)


@pytest.mark.parametrize(
    ("header", "corner", "step", "words"),
    [
        ("longitude,latitude", (-7541.3, 4864921.9), 10, ""),
        ("longitude,latitude", (0, 1), 10, ""),
        ("x,y", (7, 45), 0.001, "--coordinates meters"),
        ("x (m),y (m)", (7, 45), 0.001, ""),
        ("x,y", (0, 0), 0.001, ""),
    ],
)
def test_metres_under_any_name(log, header, corner, step, words):
    points = [[corner[0] + step * n, corner[1] + step * (n % 3)] for n in range(6)]
    survey = log([f"{header},rssi", *(f"{x},{y},-50" for x, y in points)], words)
    assert (survey.origin, survey.positions.tolist()) == ((), points)


def test_a_recording_and_a_robot_that_mostly_stood_still_are_in_metres(log):
    assert not log("step,sensor,x,y,value\n1,0,7.001,45.001,1\n1,1,7.002,45.002,2").origin
    xs = [3.12345 + n / 1e4 for n in range(97)] + [4, 5, 6]
    assert not log(["x,y,rssi", *(f"{x},45.54321,-50" for x in xs)]).origin


def test_two_pairs_that_both_move_are_left_to_the_user(log):
    rows = [f"{a},{b},{a + 0.01},{b},-50" for a, b in FIXES]
    with pytest.raises(InputError, match="add --x 'tx lon' --y 'tx lat' or --x 'rx lon'"):
        log(["tx lat,tx lon,rx lat,rx lon,rssi", *rows])


def test_a_wild_fix_neither_stops_the_survey_nor_moves_its_origin(log):
    rows = [f"{a},{b},-50" for a, b in [*FIXES * 3, (4.5, 7), (450, 7), (0, 0), ("4?", 7)]]
    survey = log(["lat,lon,rssi", *rows])
    assert (survey.origin, len(survey.levels), sum(survey.left_out.values())) == (FIXES[0], 12, 4)


def test_a_survey_may_cross_the_date_line(log):
    survey = log("lat,lon,rssi\n0.001,-179.9995,-50\n0.001,179.9995,-51")
    assert survey.positions[:, 0] == pytest.approx([111.32, 0], abs=0.01)


TRACK = ["time,x,y", *(f"2026-03-04T10:{m:02}:00Z,{m},{-m}" for m in [*range(20), 50, 51])]
MINUTES = [0.5, 7.25, 19, 50.5]


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", lambda m, s: f"2026-03-04 05:{m:02}:{s:02}.000-05:00"),
        ("timestamp", lambda m, s: 1772618400 + 60 * m + s),
        ("stamp_ns", lambda m, s: (1772618400 + 60 * m + s) * 10**9),
        ("Timestamp", lambda m, s: f"2026.03.04_12.{m:02}.{s:02}"),
        ("date,time", lambda m, s: f"04/03/2026,10:{m:02}:{s:02}"),
        ("date,time", lambda m, s: f"3/4/26,3:{m:02}:{s:02} PM"),
        ("time", lambda m, s: f"10:{m:02}:{s:02}"),
    ],
)
def test_times_meet_however_they_are_written(log, header, spell):
    rows = [f"{spell(int(m), int(m % 1 * 60))},-50" for m in [*MINUTES, 35]]
    survey = log([f"{header},rssi", *rows], "--positions track", track=TRACK)
    assert survey.positions[:, 0] == pytest.approx(MINUTES, abs=1e-6)
    assert survey.left_out == {"with no position": 1}  # the gap of half an hour


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,rssi\n2026-03-05T10:00:00Z,-50", "do not overlap"),
        ("time,rssi\n2026-03-04T12:10:00,-50", "several time zones"),
        ("point,rssi\nA,-50", "neither labels nor times"),
    ],
)
def test_files_that_do_not_meet_are_refused(log, text, cause):
    with pytest.raises(InputError, match=cause):
        log(text, "--positions track", track=TRACK)


@pytest.mark.parametrize("header", ["spot,x,y\n", "Label,x,y\n", ""])
def test_labels_meet_under_any_name(log, header):
    text = "spot,rssi\n001,-50\nb2,-60\nC3,-70\n1,-51\nb2,?!"
    survey = log(text, "--positions points", points=f"{header}1,0,1\nB2,5,6")
    assert survey.positions.tolist() == [[0, 1], [5, 6], [0, 1]]
    assert survey.left_out == {"with no position": 1, "with a garbled number in 'rssi'": 1}


def test_a_matrix_of_levels_meets_its_coordinates_row_by_row(log):
    matrix, points = (
        ["-50,100", "100,-60", "-52,-61"] * 2,
        [f"{x},1,{z}" for z in (3, 5) for x in (4, 2, 3)],
    )
    words = "--value * --missing 100 --positions points"
    with pytest.raises(InputError, match="--where level=3"):
        log(matrix, words, points=points)
    survey = log(matrix, f"{words} --where level=5")
    assert (survey.transmitters, survey.silences) == (("1", "2"), 2)
    assert survey.positions.tolist() == [[4, 1], [2, 1], [3, 1]]


def test_floors_in_the_file_of_positions_are_not_mixed_either(log):
    with pytest.raises(InputError, match="--where floor=1"):
        log("id,rssi\n1,-50\n2,-60", "--positions points", points="id,x,y,floor\n1,0,0,1\n2,0,0,2")


@pytest.mark.parametrize(
    "row",
    ["33°30'0{}S,70°45'00W", "S 33 30 0{},W 70 45", "3330.0{}S,07045.00W", "33.500{},S,70.75,W"],
)
def test_hemispheres_give_the_signs(log, row):
    header = "lat,lon,rssi" if row.count(",") == 1 else "lat,ns,lon,ew,rssi"
    survey = log([header, *(f"{row.format(n)},-50" for n in range(3))])
    assert survey.origin == pytest.approx((-33.5, -70.75), abs=1e-3)
    assert survey.positions[0, 1] > survey.positions[1, 1] > 0


def test_one_place_makes_no_map(log):
    with pytest.raises(InputError, match="never change, and one place makes no map"):
        log("x,y,rssi\n3,4,-50\n3,4,-60")
    assert len(log("step,sensor,x,y,value\n1,0,3,4,-50\n2,0,3,4,-60").levels) == 2


def test_a_regional_network_keeps_its_far_stations(log):
    rows = [f"{47 + n / 3},{n / 2 - 5},7" for n in range(12)]
    assert len(log(["lat,lon,value", *rows]).levels) == 12


def test_unnamed_positions_that_fit_both_units_are_left_to_the_user(log):
    rows = [f"{116.17355 + n},{40.09068 - n / 2},7" for n in range(4)]
    with pytest.raises(InputError, match="add --coordinates degrees or"):
        log(rows)
    assert log(rows, "--coordinates degrees").origin == pytest.approx((38.59068, 116.17355))


def test_a_wide_network_in_degrees_is_not_taken_for_metres(log):
    buoys = [f"{lat},{lon},27" for lat in (-8, 0, 9) for lon in (156, 165, -170, -140, -95)]
    with pytest.raises(InputError, match="choose a region"):
        log(["latitude,longitude,temp", *buoys])
    with pytest.raises(InputError, match="fit both degrees and metres"):
        log([f"{32.01667 + n},{-81.43333 - n * 7 % 15},{60 + n}" for n in range(15)])
