"""Reads a file of any known format into a `Table`. The content decides, not the name."""

import re
from pathlib import Path

from kdgp_core.config.paths import user_path
from kdgp_core.config.text import read_text
from kdgp_core.errors import InputError
from kdgp_survey.formats import (
    bag,
    database,
    foreign,
    gpx,
    json_text,
    keyed,
    packed,
    several,
    workbook,
)
from kdgp_survey.formats.delimited import read_delimited
from kdgp_survey.names import listing
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import MAX_ROWS, Table

# A terminal's colours, and the time that Arduino's serial monitor puts before each line.
_COLOURS = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_MONITOR = re.compile(r"(?m)^\d\d:\d\d:\d\d\.\d{3} -?> ")


def open_table(options: SurveyOptions, readings: bool = True) -> tuple[Table, SurveyOptions]:
    """Return the table in `options.survey`, and the options as they apply to its columns.

    Without `readings`, only positions are looked for.
    """
    if readings and (files := several.files_of(options)):
        return several.read_several(files, options, open_table)
    path = user_path(options.survey)
    if bag.is_bag(path):
        table, options = bag.read_bag(path, options, readings)
    else:
        with packed.unpacked(path) as plain:
            table, options = _read_file(plain, options, readings)
    if not table.lines:
        raise InputError("no rows of numbers below the header; check the export")
    first, *others = table.parts or [""]
    if others and not readings:
        raise InputError(f"{listing(table.parts, 5)} all hold places; save the right one by itself")
    if others:
        table.notes.append(
            f"read {first!r:.40} and not {listing(others, 5)}; "
            f"--value {others[0] + '.COLUMN'!r:.60} chooses another"
        )
    return table, options


def _read_file(path: Path, options: SurveyOptions, readings: bool) -> tuple[Table, SurveyOptions]:
    start = packed.start_of(path)
    if bag.is_bag(path):
        return bag.read_bag(path, options, readings)
    foreign.refuse_binary(start)
    if start.startswith(database.MAGIC):
        return database.read_database(path, options)
    if start.startswith(workbook.MAGICS):
        return workbook.read_workbook(path, options)
    text = read_text(path).rstrip("\x1a")
    if gpx.is_gpx(text):
        return gpx.read_gpx(text, options, readings), options
    foreign.refuse_text(path, text)
    if found := json_text.read_document(text, options):
        return found
    if (count := text.count("\n")) > MAX_ROWS + 1:
        raise InputError(f"{count:,} lines are over the limit of {MAX_ROWS:,}; thin them out")
    text = _COLOURS.sub("", text)
    lines = text.split("\n")
    if found := json_text.read_lines(lines, options):
        return found
    if table := keyed.read_keyed(lines, options):
        return table, options
    if _MONITOR.search(text, 0, 10_000):
        lines = _MONITOR.sub("", text).split("\n")
    return read_delimited(lines, options), options
