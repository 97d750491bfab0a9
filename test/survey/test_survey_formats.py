"""Every format gives the same readings, is only read, and keeps to its limits."""

import bz2
import gzip
import json
import lzma
import sqlite3
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from kdgp_core import InputError
from kdgp_survey.formats import workbook

ROWS = [[n + 0.125, n % 3, -50 - n] for n in range(12)]
RECORDS = [{"x": x, "y": y, "rssi": level} for x, y, level in ROWS]
BOOT = (
    "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"
    "\x02\x05ÿ\x01\x01\x03\x04\x06\x07\x08\nload:0x3fff0030,len:1344\n"
)


def lines(form, start=""):
    return start + "".join(form.format(*row) + "\n" for row in ROWS)


def rows_of(survey):
    return np.column_stack([survey.positions, survey.levels]).tolist()


CSV = lines("{},{},{}", "x,y,rssi\n")
TEXTS = {
    "no header": lines("{},{},{}"),
    "no header, a title": lines("{}\t{}\t{}", "Walk in the hall, second try\n"),
    "no header, decimal commas": lines("{};{};{}").replace(".125", ",1250"),
    "no header, labels in the rows": lines("X {} Y {} RSSI {}"),
    "open quote": lines("{},{},{},a", "x,y,rssi,ssid\n").replace("-53,a\n", '-53,a\n1,1,-9,"b\n'),
    "boot messages": BOOT + CSV.replace("5.125", BOOT + "x,y,rssi\n5.125"),
    "serial monitor": lines("10:00:01.250 -> {},{},{}", "10:00:01.100 -> x,y,rssi\n"),
    "name=value": lines("x={} y={} rssi={}dBm", BOOT),
    "coloured log": lines(
        "\x1b[0;32mI (812) wifi: pos_x: {}, pos_y: {}, RSSI: {} dBm\x1b[0m", BOOT
    ),
    "a value to a line": lines("X: {}\nY: {}\nRSSI = {}\n------", BOOT),
    "Python dicts": "\n".join(map(str, RECORDS)),
    "JSON list": json.dumps(RECORDS, indent=1),
    "JSON rows": json.dumps(ROWS),
    "JSON columns": json.dumps({name: [r[name] for r in RECORDS] for name in RECORDS[0]}),
    "JSON beside other lists": json.dumps({"aps": [{"x": 1, "y": 1}], "walk": {"points": RECORDS}}),
    "JSON pairs": json.dumps([{"pos": [x, y], "wifi": {"rssi": v}} for x, y, v in ROWS]),
    "JSON lines after a topic": "\n".join(f"site/up {json.dumps(r)}" for r in RECORDS) + '\n{"x',
    "JSON cut off": "[\n" + ",\n".join(map(json.dumps, RECORDS)) + ',\n{"x": 1',
    "JSON in a last column": lines('{},{},{},{{"a":1}}', "x,y,rssi,payload\n"),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text(log, form):
    assert rows_of(log(TEXTS[form])) == ROWS


@pytest.mark.parametrize("as_list", [True, False])
def test_a_list_within_each_record_is_a_scan(log, as_list):
    a, b = "02:00:00:00:00:0a", "02:00:00:00:00:0b"
    heard = [{a: {"level": -50}, b: {"level": -70}}, {b: {"level": -60}}, {}]
    scans = [[{"bssid": k, **v} for k, v in scan.items()] for scan in heard] if as_list else heard
    survey = log([json.dumps({"x": x, "y": 0, "wifi": scan}) for x, scan in enumerate(scans)])
    assert survey.transmitters == (a, b)
    assert survey.levels.tolist() == [[-50, -70], [-np.inf, -60], [-np.inf, -np.inf]]


def test_geojson_and_gpx_hold_readings_too(log):
    fixes = [(7.000001, 45.000001), (7.001001, 45.000001)]
    features = [{"geometry": {"coordinates": fix}, "properties": {"rssi": -50}} for fix in fixes]
    points = [
        f'<wpt lon="{x}" lat="{y}"><extensions><rssi>-50</rssi></extensions></wpt>'
        for x, y in fixes
    ]
    for text in json.dumps({"features": features}), "<gpx>" + "".join(points) + "<wpt la":
        survey = log(text, "--value rssi")
        assert rows_of(survey) == [[0, 0, -50], pytest.approx([78.85, 0, -50], abs=0.01)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"points": [\n{"x": 1,\n"y" 2}]}', "line 3: the JSON is broken"),
        ("[" * 100_000, "nested too deeply"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><gpx/>', "entities"),
        ("#ROSBAG V2.0\n", "rosbags-convert"),
        ("PK\x03\x04 and no more", "cannot be read as a compressed file"),
        ("SQLite format 3\0" + "?" * 999, "cannot be read as an SQLite database"),
        ("[]", "no table of numbers"),
    ],
    ids=range(7),
)
def test_a_broken_file_gets_one_line(log, text, cause):
    with pytest.raises(InputError, match=f"^log: [^\n]*{cause}[^\n]*$"):
        log(text)


def zipped(path, content):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("../walk.csv", content)


@pytest.mark.parametrize("module", [gzip, bz2, lzma, None])
def test_a_compressed_file(tmp_path, command, module):
    path = tmp_path / "log.packed"
    path.write_bytes(module.compress(CSV.encode())) if module else zipped(path, CSV)
    assert rows_of(command(path)) == ROWS


@pytest.mark.slow
def test_a_file_that_expands_too_far_is_refused(tmp_path, command):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(10**6)) * 5000)
    with pytest.raises(InputError, match="expands past the limit of 100 MB"):
        command(tmp_path / "a.gz")


@pytest.fixture
def book(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, shift in ("Floor 1", 0), ("Floor 2", 5):
        sheet = book.create_sheet(title)
        for row in [["A title"], [], [None, "x", "y", "RSSI", "remark"]]:
            sheet.append(row)
        for x, y, level in ROWS:
            sheet.append([None, x, y, level + shift, 'a "b,\n1,5'])
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def test_a_workbook_is_read_one_sheet_at_a_time(book, command):
    first = command(book)
    assert rows_of(first) == ROWS
    assert "--value 'Floor 2.COLUMN'" in first.notes[0]
    assert (command(book, ["--value", "floor 2.rssi"]).levels == first.levels + 5).all()
    with pytest.raises(InputError, match="'Floor 1', 'Floor 2' all hold places"):
        command(book, ["--transmitters", str(book)])


def test_a_workbook_that_expands_too_far_is_refused(book, command, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 2 * book.stat().st_size)
    with pytest.raises(InputError, match="expands past"):
        command(book)


def test_a_missing_library_is_named(book, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"run: pip install openpyxl$"):
        command(book)


@pytest.mark.slow
def test_no_library_is_loaded_before_it_is_needed():
    code = "import sys, kdgp_survey; print({'openpyxl', 'xlrd', 'rosbags'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_database_in_use_is_read_whole_and_left_alone(tmp_path, command):
    path = tmp_path / "a #?.db"
    writer = sqlite3.connect(path, isolation_level=None)
    writer.executescript(
        "PRAGMA journal_mode=WAL; CREATE TABLE few(x, y, rssi);"
        'CREATE TABLE "a""b"(x, y, rssi, raw);'
        "INSERT INTO few VALUES (1, 2, -3)"
    )
    writer.executemany('INSERT INTO "a""b" VALUES (?, ?, ?, zeroblob(9))', ROWS)
    for _ in "while it is written", "and afterwards":
        before = {file: file.read_bytes() for file in tmp_path.iterdir()}
        assert rows_of(command(path)) == ROWS
        assert rows_of(command(path, "--value few.rssi")) == [[1, 2, -3]]
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
        writer.close()


@pytest.mark.parametrize(
    "reading", ["<extensions><o:cpm>{}</o:cpm></extensions>", "<desc>RSSI: {} dBm</desc>"]
)
def test_waypoints_with_readings_come_before_a_track_with_heights(log, reading):
    marks = "".join(
        f'<wpt lat="50.00{n}" lon="8">{reading.format(-50 - n)}</wpt>' for n in range(3)
    )
    track = "".join(f'<trkpt lat="50.00{n}" lon="8"><ele>1{n}</ele></trkpt>' for n in range(9))
    form = '<gpx xmlns:o="urn:o">{}<trk><trkseg>{}</trkseg></trk></gpx>'
    assert log(form.format(marks, track)).levels[:, 0].tolist() == [-50, -51, -52]
    assert len(log(form.format(marks, track), "--value ele").levels) == 9
    with pytest.raises(InputError, match="no column is obvious for --value"):
        log(form.format("", track))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *((empty, "it is empty") for empty in (b"", b" \n", b"{}", b"null", b'{"points": []}')),
        (b'<?xml version="1.0"?>\n<kml><Placemark/></kml>', "it is KML"),
        (b"<!DOCTYPE html>\n<html>", "a web page"),
        (b"<detection-run>\n<network>1,2,3</network>", "it is XML"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"\xd4\xc3\xb2\xa1\x02\0", "packet capture"),
        (b"\x89PNG\r\n", "--floor-plan"),
        (gzip.compress(bytes(257) + b"ustar\0"), "an archive"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12", "git lfs pull"),
    ],
    ids=range(15),
)
def test_a_refusal_names_the_real_cause(tmp_path, command, content, cause):
    (tmp_path / "a.json").write_bytes(content)
    with pytest.raises(InputError, match=cause) as error:
        command(tmp_path / "a.json")
    assert "header" not in str(error.value)
