"""Reads the points of a GPX file, each with its time, its name and any extensions."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree as ET

from kdgp_core.errors import InputError
from kdgp_survey.columns.values import fitness, has_other_columns
from kdgp_survey.formats.keyed import named_values
from kdgp_survey.names import listing
from kdgp_survey.numbers import is_number
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import Table

_KINDS = ("trkpt", "wpt", "rtept")
_LEVEL = re.compile(r"(?i)(-\d{1,3}(?:\.\d+)?) ?dbm")
_BLOCK = 1 << 16


def is_gpx(text: str) -> bool:
    """Tell whether `text` is a GPX document."""
    return text.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?gpx\b", text[:4096]))


def read_gpx(text: str, options: SurveyOptions, readings: bool) -> Table:
    """Read the kind of point that holds the readings, or without `readings` the track.

    A file that was cut off is read as far as it goes.
    """
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which GPX has no use for; export it again")
    tables = []
    for kind in _KINDS:
        if re.search(rf"<(\w+:)?{kind}\b", text):
            table = Table(row_word="point")
            tables.append(
                table.add_records(enumerate(_points(text.lstrip(), kind, table.notes), 1))
            )
    if not (tables := [table for table in tables if table.lines]):
        raise InputError("it holds no GPX points that can be read; export it again")
    if not readings:
        return tables[0]
    best = max(tables, key=lambda t: (fitness(t.names, options), bool(_readings(t))))
    if fitness(best.names, options) < 2 and (rivals := [t for t in tables if _readings(t)][1:]):
        names = listing(name for table in (best, *rivals) for name in _readings(table))
        raise InputError(
            f"its track and its waypoints both hold numbers; give --value one of {names}"
        )
    return best


def _readings(table: Table) -> list[str]:
    return [
        name
        for column, name in enumerate(table.names)
        if name not in ("lat", "lon")
        and has_other_columns([name])
        and any(map(is_number, table.sample(column)))
    ]


def _remarked(remarks: str) -> dict[str, str]:
    """Return the values that a remark names, and else any level in it, as in `RSSI -71 dBm`."""
    values = named_values(remarks)
    level = _LEVEL.search(remarks)
    if level and not any(value.startswith(level[1]) for value in values.values()):
        values["signal (dBm)"] = level[1]
    return values


def _points(text: str, kind: str, notes: list[str]) -> Iterator[dict[str, str]]:
    parser: ET.XMLPullParser[ET.Element] = ET.XMLPullParser()
    try:
        for start in range(0, len(text), _BLOCK):
            parser.feed(text[start : start + _BLOCK])
            for *_, point in parser.read_events():
                if isinstance(point, ET.Element) and _tag(point) == kind:
                    leaves = {_tag(e): (e.text or "").strip() for e in point.iter() if not len(e)}
                    leaves.pop(kind, "")
                    remarks = " ".join(leaves.get(tag, "") for tag in ("name", "cmt", "desc"))
                    place = {"lat": point.get("lat", ""), "lon": point.get("lon", "")}
                    yield _remarked(remarks) | leaves | place
                    point.clear()
    except ET.ParseError as error:
        notes.append(f"read the GPX file up to its damage at line {error.position[0]}")


def _tag(element: ET.Element) -> str:
    return element.tag.rpartition("}")[2]
