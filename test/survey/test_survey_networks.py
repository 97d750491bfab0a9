"""Fixed networks: a column or a file for each station, and their clocks."""

import re
from pathlib import Path

import numpy as np
import pytest

from kdgp_core import InputError
from kdgp_survey import SurveyOptions, read_survey
from kdgp_survey.formats import several
from kdgp_survey.timing import in_steps, note_on_span, usual_interval

IDS, HOURS = range(101, 109), range(4)
PLACES = ["id,x,y", *(f"{n},{n - 100}.5,{n % 3}" for n in IDS)]
EXPECTED = sorted((n - 99.5, n % 3, n + hour + 0.25, 3600 * hour) for n in IDS for hour in HOURS)
SAVED = {
    "clean": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")),
    "title": lambda text: "Hourly means, spring campaign\n\n" + text,
    "Windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
}


def moment(hour):
    return f"2031-05-06 {hour:02}:00:00"


def wide(name="{}"):
    rows = [",".join([moment(hour), *(f"{n + hour}.25" for n in IDS)]) for hour in HOURS]
    return [",".join(["time", *map(name.format, IDS)]), *rows]


def own_file(n):
    return ["time,pm25", *(f"{moment(hour)},{n + hour}.25" for hour in HOURS)]


def found(survey):
    rows = np.column_stack([survey.positions, survey.levels, survey.times - survey.times.min()])
    return sorted(map(tuple, rows.tolist()))


def save(files, form="clean"):
    for name, lines in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(SAVED[form]("\n".join(lines) + "\n").encode())


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("name", ["{}", "00{}", "pm25_{}", "{} (ppm)"])
def test_a_column_for_each_station(command, name, form):
    save({"log": wide(name), "places": PLACES}, form)
    survey = command("log", "--positions places")
    assert found(survey) == EXPECTED
    assert (survey.rows, survey.unit) == (4, "ppm" * ("ppm" in name))


def test_a_matrix_with_no_names_follows_the_order_of_the_places(log):
    assert found(log(wide()[1:], "--positions places", places=PLACES)) == EXPECTED


def test_stations_with_no_rows_are_refused(log):
    with pytest.raises(InputError, match="no rows of numbers"):
        log(wide()[:1], "--positions places", places=PLACES)


def test_stations_that_are_off_or_have_no_place_lose_no_other_reading(log):
    lines = [*wide(), f"{moment(4)},,,,,,,7,8", f"{moment(5)},,,,,,,,"]
    survey = log(lines, "--positions places", places=PLACES[:-1])
    assert (len(survey.levels), survey.levels[-1], survey.rows) == (29, 7, 6)
    assert "no station for '108'" in survey.notes[0]


@pytest.mark.parametrize("value", ["temp", "*_temp"])
def test_stations_with_several_quantities(log, value):
    lines = ["time,A_temp,A_rh,B_temp,B_rh", f"{moment(0)},1,50,2,60"]
    places = "name,x,y\nA,0,0\nB,1,1"
    assert log(lines, f"--positions places --value {value}", places=places).levels.tolist() == [
        [1],
        [2],
    ]


def test_routers_numbered_like_the_places_are_no_stations(log):
    lines = ["spot,rssi_1,rssi_2", *(f"{n % 3 + 1},-50,-60" for n in range(6))]
    survey = log(lines, "--positions places --value rssi*", places="id,x,y\n1,0,0\n2,1,0\n3,2,0")
    assert survey.transmitters == ("rssi_1", "rssi_2")


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("name", ["{}.csv", "air_{}_2031-05-06.txt", "{}/data.csv"])
def test_a_file_for_each_sensor_is_placed_by_its_name(command, name, form):
    save({f"logs/{name.format(n)}": own_file(n) for n in IDS} | {"logs/places.csv": PLACES}, form)
    save({"logs/README": ["x,y,z", "1,2,3"], "logs/out/summary.json": [], "logs/out/a.csv": wide()})
    with pytest.raises(InputError, match=r"add --positions logs/places.csv$"):
        command("logs")
    survey = command("logs", "--positions logs/places.csv")
    assert found(survey) == EXPECTED and not survey.left_out


def test_several_files_or_a_pattern_with_columns_in_any_order(command):
    for n in IDS:
        rows = [f"{n - 100}.5,{n % 3},{row}".split(",") for row in own_file(n)[1:]]
        rows = [["x", "y", "time", "PM25" if n % 2 else "pm25"], *rows]
        save({f"{n}.csv": [",".join(row[:: -1 if n % 2 else 1]) for row in rows]})
    assert found(command("101.csv", [f"{n}.csv" for n in IDS[1:]])) == EXPECTED
    assert found(command("1*.csv")) == EXPECTED
    assert "101.csv" in SurveyOptions(survey="1*.csv").files
    assert "./101.csv" in SurveyOptions(survey=".").files
    with pytest.raises(InputError, match=r"109\.csv"):
        command("101.csv", ["109.csv"])


def test_a_station_may_give_its_place_above_the_header(command):
    for n in 101, 102:
        save({f"logs/{n}.csv": [f"Latitude:53.{n} ,Longitude: -8.25", "", *own_file(n)]})
    survey = command("logs")
    assert survey.origin == (53.101, -8.25) and survey.positions[-1, 1] == pytest.approx(
        111.3, abs=0.1
    )


def test_notes_name_the_file(command):
    files = {f"logs/{n}.csv": own_file(n) for n in IDS} | {"places": PLACES}
    files["logs/103.csv"][2], files["logs/104.csv"] = f"{moment(1)},1?3", ["time,pm25"]
    save(files)
    notes = "\n".join(command("logs", "--positions places").notes)
    assert "at line 3 of 103.csv" in notes and "left out 104.csv: no " in notes


def test_unreadable_files_of_one_name_all_count(command):
    files = {f"logs/{n}/day.csv": ["x,y,pm25"] for n in IDS}
    save(files | {"logs/101/day.csv": ["x,y,pm25", "0,0,1", "1,0,2", "0,1,3"]})
    with pytest.raises(InputError, match="7 of its files cannot be read"):
        command("logs")


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS", "MAX_TEXT_BYTES", "MAX_FILES"])
def test_the_limits_hold_for_a_folder_as_a_whole(command, monkeypatch, limit):
    save({f"logs/{n}.csv": own_file(n) for n in IDS})
    monkeypatch.setattr(several, limit, {"MAX_TEXT_BYTES": 300, "MAX_FILES": 7}.get(limit, 20))
    with pytest.raises(InputError, match="the files are over the limit"):
        command("logs")


def test_a_loggers_own_word_for_no_value(log):
    lines = ["x,y,t", *(f"{n},0,{'mq' if n % 2 else 280}" for n in range(12))]
    survey = log(lines, "--value t")
    assert survey.left_out == {"with no number in 't'": 6} and survey.times is None
    with pytest.raises(InputError, match="'<LOD' in 't' is not a number"):
        log([line.replace("mq", "<LOD") for line in lines], "--value t")


def test_a_link_table_with_names_needs_no_option(log):
    rows = [f"{a},{b},{-40 - a % 100}" for a in IDS for b in IDS if a != b]
    survey = log(["sender,receiver,rssi", *rows], "--positions places", places=PLACES)
    assert (len(survey.transmitters), survey.silences) == (8, 0)
    assert survey.positions[np.isnan(survey.levels[:, 0])].tolist() == [[1.5, 2]]


@pytest.mark.parametrize(
    ("header", "cells", "interval"),
    [
        ("when", "2031-05-{:02}T10:00:00Z", 86_400),
        ("Datum", "{:02}.05.2031", 86_400),
        ("date", "{:02}/05/2031", 86_400),
        ("date", "05/{:02}/2031", 86_400),
        ("date", "01/{:02}/2031", 86_400),
        ("date", "{:02}-may-2031 00:00", 86_400),
        ("date", "203105{:02}", 86_400),
        ("date", "20310506{:02}0000", 3600),
        ("date", "4797{}", 86_400),
        ("date,hour", "2031-05-06,{}", 3600),
        ("day,clock", "2031-05-06,10:{:02}", 60),
        ("year,month,day,hour", "2031,5,6,{}", 3600),
        ("timestamp", "193500000{}000", 1),
        ("time (min)", "{}", 60),
        ("millis", "{}000", 1),
        ("airtime", "7", 0),
        ("", "{}", 0),
    ],
)
def test_the_clock_in_any_form(log, header, cells, interval):
    rows = [f"{cells.format(n)},{x},0,5" for n in range(1, 9) for x in (0, 1)]
    assert usual_interval(log([f"{header},x,y,value", *rows])) == interval


def test_steps_follow_the_clock_and_average_within_one(log):
    rows = ["0,0,0,1", "1,5,0,2", "4,0,0,3", "61,0,0,4", "62,5,0,silent", "600,5,0,6"]
    survey = in_steps(log(["time,x,y,value", *rows]), 60)
    assert survey.schedule.tolist() == [[1, 0], [1, 1], [2, 0], [2, 1], [11, 1]]
    assert survey.levels[:, 0].tolist() == [2, 2, 4, -np.inf, 6]
    assert in_steps(survey, 1) is survey


def test_a_walk_gets_a_sensor_for_each_place_within_a_step(log):
    walk = log(["time,x,y,value", *(f"{t},{t},0,1" for t in range(3000))])
    assert in_steps(walk, 2).schedule[:4].tolist() == [[1, 0], [2, 0], [2, 1], [3, 0]]
    assert note_on_span(walk) == ""
    with pytest.raises(InputError, match="lower step_period"):
        in_steps(walk, 1e6)
    with pytest.raises(InputError, match="raise step_period"):
        in_steps(walk, 1e-6)


def test_the_note_on_the_span_tells_change_from_noise(log):
    field = Path(__file__).parent / "field"
    options = SurveyOptions(
        str(field / "changing_day.csv"), positions_file=str(field / "stations.csv")
    )
    note = note_on_span(read_survey(options))
    assert "over 23 hours" in note
    assert 7200 <= float(re.search(r"--set time_scale=(\d+) ", note)[1]) <= 43_200
    noise = np.random.default_rng(0).normal(0, 5, (72, 8))
    rows = [f"{3600 * t},{x},0,{x + noise[t, x]:.1f}" for t in range(72) for x in range(8)]
    assert note_on_span(log(["time,x,y,value", *rows])) == "the map is the mean over 3 days"


@pytest.mark.parametrize(
    ("interval", "seconds"), [(1 / 24, 3600), (0.25, 0.25), (0.01234, 0.01234)]
)
def test_a_spreadsheets_days_are_told_from_seconds_since_midnight(log, interval, seconds):
    rows = [f"{45717 + n * interval:.6f},{x},0,{n + x}" for x in (0, 1) for n in range(9)]
    assert usual_interval(log(["time,x,y,pm25", *rows])) == pytest.approx(seconds)


def test_a_common_code_for_no_data_is_never_mapped(log):
    rows = ["x,y,tmax", *(f"{n},{n % 3},{60 + n if n % 2 else -9999}" for n in range(40))]
    with pytest.raises(InputError, match="add --missing=-9999"):
        log(rows)
    assert log(rows, "--missing=-9999").levels.min() == 61


def test_stations_that_were_off_lose_no_other_reading(command):
    Path("rain").mkdir()
    Path("places").write_text("id,x,y\n" + "".join(f"g{n},{n},{n % 2}\n" for n in range(5)))
    for gauge, begins in enumerate([0, 150, 200, 200, 200]):
        rows = (f"2031-05-06 {n // 60:02}:{n % 60:02},{'0.5' * (n >= begins)}" for n in range(200))
        Path(f"rain/g{gauge}.csv").write_text("\n".join([f"Time,g{gauge}", *rows]))
    survey = command("rain", "--positions places")
    assert (survey.levels.shape, survey.rows, sum(survey.left_out.values())) == (
        (250, 1),
        1000,
        750,
    )
    assert survey.positions[[0, -1]].tolist() == [[0, 0], [1, 1]]


def test_numpys_header_may_have_commas_above_spaces(log):
    assert log("# id, x, y, temp\n44 0 0 15.7\n73 1 2 13.9").heard.values.tolist() == [15.7, 13.9]


@pytest.mark.parametrize("saved", range(3))
def test_one_file_of_a_folder_may_have_a_spreadsheets_dates(command, saved):
    Path("logs").mkdir()
    for n in range(3):
        times = (f"{47974 + h / 24:.6f}" if n == saved else moment(h) for h in range(9))
        Path(f"logs/{n}.csv").write_text("time,x,y,v\n" + "".join(f"{t},{n},0,5\n" for t in times))
    times = command("logs").times
    assert (times - times[0]).tolist() == [3600 * hour for hour in range(9)] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,id,pm25", "no rows of numbers"),
        ("x,y,pm25\n1,2,\n2,2,", "no row has a position and a reading in 'pm25'"),
        ("x,y,room,rssi\n1,2,a,41-\n2,2,b,43-", "'41-' in 'rssi' is not a number"),
    ],
)
def test_a_table_with_no_readings_is_refused_for_that(log, text, cause):
    with pytest.raises(InputError, match=cause):
        log(text)
