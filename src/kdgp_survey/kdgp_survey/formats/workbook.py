"""Reads Excel workbooks. A sheet becomes lines of text, and is then read like any table."""

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from kdgp_core.config.text import MAX_TEXT_BYTES
from kdgp_core.errors import InputError
from kdgp_survey.formats.choice import Candidate, choose, within
from kdgp_survey.formats.delimited import read_delimited
from kdgp_survey.formats.layout import HEAD_LINES, find_layout
from kdgp_survey.formats.libraries import library, reading
from kdgp_survey.formats.packed import ZIP, start_of, too_large
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import MAX_COLUMNS, Table

MAGICS = (ZIP, b"\xd0\xcf\x11\xe0")
MAX_WORKBOOK_BYTES = 200_000_000  # unpacked

_MOST_ROWS = 1 << 20  # of any sheet
_Sheets = Iterator[tuple[str, Iterable[Sequence[Any]]]]


def read_workbook(path: Path, options: SurveyOptions) -> tuple[Table, SurveyOptions]:
    """Read the sheet that has the columns needed."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise too_large(MAX_TEXT_BYTES)
    with reading("an Excel workbook", "save it as .xlsx or CSV"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        candidates = []
        for title, rows in (
            _new_sheets(path) if start_of(path).startswith(ZIP) else _old_sheets(path)
        ):
            lines = map(_line, islice(rows, _MOST_ROWS))
            head = list(islice(lines, HEAD_LINES))
            with contextlib.suppress(InputError):
                names = find_layout(head, within(title, options), "\t").names
                candidates.append(Candidate(title, names, partial(_table, chain(head, lines))))
        return choose(candidates, options)


def _table(lines: Iterable[str], options: SurveyOptions) -> Table:
    kept, size = [], 0
    for line in lines:
        kept.append(line)
        size += len(line)
        if size > MAX_TEXT_BYTES:  # one stored text can fill any number of cells
            raise too_large(MAX_TEXT_BYTES)
    table = read_delimited(kept, options, "\t")
    table.row_word = "row"
    return table


def _new_sheets(path: Path) -> _Sheets:
    with zipfile.ZipFile(path) as archive:  # which never reads past a part's declared size
        if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise too_large(MAX_WORKBOOK_BYTES)
    content = io.BytesIO(path.read_bytes())
    book = library("openpyxl").load_workbook(
        content, read_only=True, data_only=True, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # many programs write wrong ones
        yield sheet.title, sheet.iter_rows(values_only=True)


def _old_sheets(path: Path) -> _Sheets:
    xlrd = library("xlrd")
    book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _line(row: Sequence[Any]) -> str:
    return "\t".join(map(_cell, row[:MAX_COLUMNS]))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # A fourth decimal shows that the point in 1.234 is no thousands mark.
        text = repr(value).removesuffix(".0")
        return text + "0" * (text[-4:-3] == "." and "e" not in text)
    return "" if value is None else " ".join(str(value)[:200].replace('"', "'").split())
