"""Reads a table of an SQLite database, and never writes beside it."""

import contextlib
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from kdgp_survey.formats.choice import Candidate, choose
from kdgp_survey.formats.libraries import reading
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import MAX_ROWS, Table

MAGIC = b"SQLite format 3\0"


def read_database(path: Path, options: SurveyOptions) -> tuple[Table, SurveyOptions]:
    """Read the longest of the tables that have the columns needed."""
    with reading("an SQLite database", "copy it again"), connect(path) as database:
        sizes, candidates = {}, []
        for name in table_names(database):
            rows = f"SELECT count(*) FROM (SELECT 1 FROM {_quoted(name)} LIMIT {MAX_ROWS + 1})"
            sizes[name] = database.execute(rows).fetchone()[0]
            names = [row[1] for row in database.execute(f"PRAGMA table_info({_quoted(name)})")]
            if sizes[name]:
                candidates.append(Candidate(name, names, partial(_table, database, name, names)))
        return choose(sorted(candidates, key=lambda table: -sizes[table.label]), options)


@contextlib.contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a database for reading."""
    with contextlib.ExitStack() as stack:
        whole = stack.enter_context(with_journal(path))
        address = f"{whole.resolve().as_uri()}?mode=ro&immutable=1"
        database = stack.enter_context(contextlib.closing(sqlite3.connect(address, uri=True)))
        database.text_factory = lambda text: text.decode(errors="replace").replace("\0", "")
        yield database


@contextlib.contextmanager
def with_journal(path: Path) -> Iterator[Path]:
    """Yield `path`, or a copy that also holds the rows which are still in its write-ahead log."""
    journal = Path(f"{path}-wal")
    if not (journal.is_file() and journal.stat().st_size):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:  # to read the log, SQLite writes beside it
        copy = shutil.copyfile(path, Path(folder, f"copy{path.suffix}"))
        shutil.copyfile(journal, f"{copy}-wal")
        with contextlib.closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode=DELETE")
        yield copy


def table_names(database: sqlite3.Connection) -> list[str]:
    """List the stored tables. A view could run for ever, and a virtual table needs a module."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    return [name for (name,) in database.execute(query)]


def _table(database: sqlite3.Connection, name: str, names: list[str], _: SurveyOptions) -> Table:
    cells = ", ".join(
        f"CASE typeof({column}) WHEN 'blob' THEN '' WHEN 'null' THEN '' "
        f"WHEN 'text' THEN substr({column}, 1, 200) ELSE {column} END"
        for column in map(_quoted, names)
    )
    rows = database.execute(f"SELECT {cells} FROM {_quoted(name)}")
    return Table(names, "row").add_rows(enumerate((list(map(str, row)) for row in rows), 1))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
