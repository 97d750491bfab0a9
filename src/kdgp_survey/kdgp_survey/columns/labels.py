"""Finds the column whose labels a file of positions places."""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Ints
from kdgp_core.errors import InputError
from kdgp_survey.columns.axes import Pair
from kdgp_survey.columns.identities import names_receivers, names_senders
from kdgp_survey.columns.times import TIME, is_moment
from kdgp_survey.names import bare, listing, matching
from kdgp_survey.numbers import is_number
from kdgp_survey.table import Table


class LabelMatch(NamedTuple):
    """A column of the log whose entries are labels of the places."""

    column: int
    rows: Ints  # each row's row among the places, or -1
    share: float  # of its rows that have a place
    used: float  # the share of the places that it names
    same_name: bool
    is_text: bool

    @property
    def is_sure(self) -> bool:
        """Whether it is no column of counts that matches by chance."""
        repeats = len(self.rows) >= 2 * len(np.unique(self.rows))
        return self.same_name or self.is_text or (repeats and self.share * self.used > 0.5)


def label(cell: str) -> str:
    """A spreadsheet turns the label 007 into 7, or 7.0, and an address may lose its colons."""
    text = " ".join(cell.casefold().split())
    text = text.replace(":", "") if text.count(":") > 4 else text
    return text.removesuffix(".0").lstrip("0") or text[:1]


def place_labels(places: Table, pair: Pair) -> Iterator[tuple[int, dict[str, int]]]:
    """Yield each column that could label the places, with the row of each label."""
    times = matching(places.names, TIME)
    for column in range(min(len(places.names), 20)):
        if column in pair[:2] or column in times or any(map(is_moment, places.sample(column)[:1])):
            continue
        labels = [label(cell) for cell in places.cells(column)]
        rows = {text: row for row, text in enumerate(labels) if text}
        points = zip(labels, places.cells(pair.x), places.cells(pair.y), strict=True)
        if rows and len({point for point in points if point[0]}) == len(rows):  # one place each
            yield column, rows


def check_placed_once(table: Table, places: Table, pair: Pair) -> None:
    """Refuse a label of the log, in its header or in its rows, that has two places."""
    own = {label(c) for n, name in enumerate(table.names) for c in (name, *table.sample(n)[:20])}
    for column in sorted(set(range(min(len(places.names), 20))) - set(pair[:2])):
        cells = places.cells(column)
        points = zip(cells, places.cells(pair.x), places.cells(pair.y), strict=True)
        counts = Counter(cell for cell, _, _ in dict.fromkeys(points) if label(cell) in own - {""})
        twice = [cell for cell, count in counts.items() if count > 1]
        if 0 < len(twice) < len(counts) / 2 and not is_moment(twice[0]):
            raise InputError(
                f"the positions give several places for {listing(twice, 5)}; keep one row for each"
            )


def label_matches(
    table: Table, places: Table, pair: Pair, columns: Collection[int]
) -> list[LabelMatch]:
    """Return those of `columns` that hold labels of the places, the best first."""
    samples = {column: [label(cell) for cell in table.sample(column)] for column in columns}
    found = []
    for theirs, rows in place_labels(places, pair):
        for column, sample in samples.items():
            name = bare(table.names[column])
            same_name = bool(name) and name == bare(places.names[theirs])
            if not same_name and not any(text in rows for text in sample):
                continue
            codes, entries = table.labels(column)
            placed = np.array([*(rows.get(label(entry), -1) for entry in entries), -1])[codes]
            share = int((placed >= 0).sum()) / max(int((codes >= 0).sum()), 1)
            used = len(np.unique(placed[placed >= 0])) / len(rows)
            if (
                share > 0.5
                or (share and same_name)
                or (used > 0.5 and len(entries) < len(codes) / 20)
            ):
                is_text = not all(map(is_number, rows))
                found.append(LabelMatch(column, placed, share, used, same_name, is_text))
    return sorted(found, key=lambda m: (m.same_name, m.share * m.used), reverse=True)


def file_matches(table: Table, places: Table, pair: Pair) -> list[LabelMatch]:
    """Return the column of files' names, if most hold one label of the places among other words."""
    found = []
    for column in matching(table.names, "file"):
        codes, entries = table.labels(column)
        for _, rows in place_labels(places, pair):
            named = [{rows[text] for text in _phrases(entry) if text in rows} for entry in entries]
            placed = np.array([*(min(own) if len(own) == 1 else -1 for own in named), -1])[codes]
            share, used = np.mean(placed >= 0), len(np.unique(placed[placed >= 0])) / len(rows)
            if share > 0.5 and used * len(rows) > 1:
                found.append(LabelMatch(column, placed, float(share), used, False, False))
    return sorted(found, key=lambda match: match.share * match.used, reverse=True)[:1]


def _phrases(name: str) -> set[str]:
    """Return each run of whole words in a name, but for its dates."""
    name = re.sub(r"\d{4}[-_]\d\d[-_]\d\d", "", name)
    words = [match.span() for match in re.finditer(r"[^\W_]+", name)][:12]
    return {label(name[start:end]) for start, _ in words for _, end in words if start < end}


def link_ends(
    table: Table, matches: list[LabelMatch], senders: Collection[int], chosen: Collection[int]
) -> tuple[LabelMatch, list[int]]:
    """Return the match that says where a row was read, and any column that names its sender.

    The user may have named the `senders`, or `chosen` the column to join by.
    """
    best, names = matches[0], table.names
    rivals: list[LabelMatch] = []
    for match in sorted(matches, key=lambda match: match.column not in chosen):
        is_end = names_receivers(names[match.column]) or names_senders(names[match.column])
        alike = is_end or match.is_text or match.share * match.used >= 0.8 * best.share * best.used
        if match is best or match.column in chosen or (alike and match.share > 0.5):
            # A station's number and its name are one end.
            same = (np.mean(match.rows == other.rows) > 0.9 for other in rivals)
            if not any(same):
                rivals.append(match)
    ends = rivals
    for fits in (
        lambda match: match.column in chosen,
        lambda match: match.column not in senders,
        lambda match: names_receivers(names[match.column]),
        lambda match: not names_senders(names[match.column]),
        lambda match: match.same_name,
    ):
        ends = list(filter(fits, ends)) or ends
    if len(ends) > 1:
        first, second = sorted(match.column for match in ends[:2])
        option = shlex.join(["--join", table.option(second)])
        raise InputError(
            f"{table.title(first)} and {table.title(second)} both hold labels of the positions; "
            f"name the one that took the reading, as in {option}"
        )
    return ends[0], [match.column for match in rivals if match is not ends[0]][:1]
