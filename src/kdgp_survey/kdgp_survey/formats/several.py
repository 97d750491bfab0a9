"""Reads a folder, a pattern or several files as one table."""

import contextlib
import dataclasses
import glob
import os
import re
import shlex
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from kdgp_core.config.paths import user_path
from kdgp_core.config.text import MAX_TEXT_BYTES
from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import pairs_in
from kdgp_survey.columns.identities import FLOOR
from kdgp_survey.columns.values import value_hints
from kdgp_survey.formats.bag_files import is_bag
from kdgp_survey.names import key, listing
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import MAX_CELLS, MAX_ROWS, Table

MAX_FILES = 10_000

_NO_LOG = re.compile(
    r"(?i)readme.*|licen[cs]e.*|~\$.*|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|pgm|gif|svg|tiff?|ya?ml"
    r"|py|ipynb|r|m|sh|ino|db-wal|db-shm)"
)
_FLOOR_FIRST = re.compile(rf"(?i)(?<![a-z])(?:{FLOOR})[ _]?(?P<n>-?\d+)")
_NUMBER_FIRST = re.compile(rf"(?i)(?P<n>\d+)(st|nd|rd|th)[ _-]?(?:{FLOOR})(?![a-z])")


class _LogFile(NamedTuple):
    path: Path
    table: Table
    options: SurveyOptions

    @property
    def columns(self) -> tuple[str, ...]:
        """The keys of its names. A column with no name, or with an earlier one's, has a number."""
        keys = [key(name) for name in self.table.names]
        return tuple(k if k and k not in keys[:n] else f"#{n}" for n, k in enumerate(keys))


def files_of(options: SurveyOptions) -> list[Path]:
    """List the files of a survey that is more than one file or bag; else none."""
    paths = [user_path(text) for text in (options.survey, *options.more_files)]
    if len(paths) == 1 and not _is_several(paths[0]):
        return []
    found = list(islice((file for path in paths for file in _expand(path)), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise InputError(f"the files are over the limit of {MAX_FILES:,}; give a part of them")
    others = options.positions_file, options.transmitters_file
    aside = {os.path.realpath(user_path(other)) for other in others if other}
    once = {os.path.realpath(file): file for file in found}
    if not (files := [file for real, file in once.items() if real not in aside]):
        raise InputError("it holds no files of readings; check the path")
    return files


def read_several(
    files: list[Path],
    options: SurveyOptions,
    read: Callable[[SurveyOptions], tuple[Table, SurveyOptions]],
) -> tuple[Table, SurveyOptions]:
    """Put the files' rows under each other, with a column `file` that says whose they are."""
    parts, failed, rows, cells, size = [], {}, 0, 0, 0
    for path in files:
        try:
            part = _LogFile(
                path, *read(dataclasses.replace(options, survey=str(path), more_files=()))
            )
        except InputError as error:
            if "limit of" in str(error) or not path.exists():
                raise InputError(f"{path.name}: {error}") from None
            failed[str(path) if path.name in failed else path.name] = str(error)
            continue
        parts.append(part)
        rows, size = rows + len(part.table.lines), size + part.table.size
        cells += len(part.table.lines) * len(part.table.names)
        if rows > MAX_ROWS or cells > MAX_CELLS or size > MAX_TEXT_BYTES:
            raise InputError(
                f"together the files are over the limit of {MAX_ROWS:,} rows, {MAX_CELLS:,} cells "
                f"or {MAX_TEXT_BYTES / 1e6:g} MB; give a part of them, as with a pattern"
            )
    if len(failed) > len(parts):
        name, cause = next(iter(failed.items()))
        raise InputError(f"{len(failed):,} of its files cannot be read, such as {name}: {cause}")
    logs, main = _alike(parts)
    table = _merge(logs, main)
    table.notes.append(f"read {len(logs):,} file(s) as one log; --by file gives each its own map")
    table.notes += [f"left out {name}: {cause}" for name, cause in list(failed.items())[:3]]
    if len(failed) > 3:
        table.notes.append(f"left out {listing(list(failed)[3:], 5)} too, which cannot be read")
    if others := [part for part in parts if part not in logs]:
        places = [str(part.path) for part in others if pairs_in(part.table.names)]
        if places and not (options.positions_file or options.x_column or pairs_in(table.names)):
            raise InputError(
                f"its logs have no positions; add {shlex.join(['--positions', places[0]])}"
            )
        names = listing((part.path.name for part in others), 5)
        table.notes.append(f"left out {names}, with other columns than {main.path.name!r}")
    return table, main.options


def _is_several(path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):
        if not path.exists():
            return next(glob.iglob(str(path), recursive=True), None) is not None  # noqa: PTH207
        return path.is_dir() and not is_bag(path)
    return False


def _expand(path: Path) -> Iterator[Path]:
    if not _is_several(path):
        yield path
        return
    if path.is_dir():
        inside = sorted(path.iterdir())
    else:
        inside = sorted(map(Path, glob.iglob(str(path), recursive=True)))  # noqa: PTH207
    for entry in inside:
        is_result = (entry / "summary.json").exists() if entry.is_dir() else False
        if entry.name.startswith((".", "__")) or _NO_LOG.fullmatch(entry.name) or is_result:
            continue
        if entry.is_file() or (entry.is_dir() and not entry.is_symlink()):
            yield from _expand(entry)


def _alike(parts: list[_LogFile]) -> tuple[list[_LogFile], _LogFile]:
    """Return the files that are of the kind with the most rows, and one of that kind."""
    hinted = [part for part in parts if value_hints(part.table.names, part.options)]
    sizes: Counter[tuple[str, ...]] = Counter()
    for part in hinted or parts:
        sizes[part.columns] += len(part.table.lines)
    usual = sizes.most_common(1)[0][0]
    main = next(part for part in parts if part.columns == usual)

    def fits(part: _LogFile) -> bool:
        if not any(main.table.names):
            return part.columns == usual
        is_placed = bool(pairs_in(part.table.names)) == bool(pairs_in(main.table.names))
        return is_placed and len(set(part.columns) & set(usual)) >= len(usual) / 2

    return list(filter(fits, hinted or parts)), main


def _merge(parts: list[_LogFile], main: _LogFile) -> Table:
    if any(part.table.decimal_marks != main.table.decimal_marks for part in parts):
        for part in parts:
            part.table.use_decimal_points()
    names: dict[str, str] = {}
    for part in main, *parts:
        names |= {
            k: n for k, n in zip(part.columns, part.table.names, strict=True) if k not in names
        }
    table = Table(list(names.values()), main.table.row_word)
    table.units, table.decimal_marks = main.table.units, main.table.decimal_marks
    notes: dict[str, list[str]] = {}
    for part in parts:
        columns = {name: column for column, name in enumerate(part.columns)}
        table.append(part.table, [columns.get(name) for name in names], part.path.name)
        for note in part.table.notes:
            notes.setdefault(re.sub(r"\d+", "", note), []).append(f"{part.path.name}: {note}")
    for first, *more in notes.values():
        table.notes.append(first + f", and likewise in {len(more):,} more file(s)" * bool(more))

    def add(name: str, entries: list[str]) -> None:
        pairs = zip(entries, parts, strict=True)
        table.add_column(name, [entry for entry, part in pairs for _ in part.table.lines])

    stems = [re.sub(r"(\.[A-Za-z]\w{0,5}){1,2}$", "", part.path.name) for part in parts]
    add("file", stems)
    if (own := _distinctive(stems)) != stems:
        add("file label", own)
    if len(set(folders := [part.path.parent.name for part in parts])) > 1:
        add("folder", folders)
    for entries in stems, folders:
        floors = [_NUMBER_FIRST.search(entry) or _FLOOR_FIRST.search(entry) for entry in entries]
        if all(floors) and "floor" not in map(key, table.names):
            add("floor", [match["n"] for match in floors if match])
    return table


def _distinctive(stems: list[str]) -> list[str]:
    """Return the names without the words that all share at either end, or that are dates."""
    words = [re.split(r"([\W_]+)", re.sub(r"\d{4}-\d\d-\d\d", "", stem)) for stem in stems]
    for end in 0, -1:
        while min(map(len, words)) > 1 and len({parts[end] for parts in words}) == 1:
            for parts in words:
                parts.pop(end)
    return ["".join(parts) for parts in words]
