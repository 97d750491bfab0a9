"""Finds the columns that tell transmitters, receivers or floors apart, so that none are mixed."""

import re
import shlex
from collections.abc import Collection

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.fit.places import label_distinct
from kdgp_survey.names import listing, matching
from kdgp_survey.table import Table

CELL = r"rawcellid|(serving)?cell(id|identity)|cid|e?ci|nci|e?cgi"
_SITE = r"node(id)?|[eg]n(ode)?b(id)?"  # a cell's number may be unique only within its site
_RECEIVER = r"(receiver|gateway|gw|scanner|sniffer|anchor)(id|name|mac|eui)?|rx(id|name|mac|node)"
# From the most telling to the least.
_SOURCES = (
    r"transmitter(id|name)?",
    r"(source|src|dev|device|ap|beacon|tag|tx)?mac(addr|address|id)?",
    r"bssid",
    CELL,
    r"pci|psc|phys(ical)?cellid",
    r"(ap|accesspoint|router|beacon|sender)(id|name)?|(tx|tag)(id|name)|from(id)?|deveui|minor",
    r"e?ssid",
    _RECEIVER,
)
_PERHAPS = r"(device|sensor|node|source|station|cell|tag|antenna|network)(id|name)?|id|name|uuid"
_HANDSET = r"(phone|device|robot)(id|name|model)?"
_FLOOR = r"(floor|storey|story|etage)s?(id|no|number|name|level)?"
_MAC = re.compile(r"(?i)\s*([0-9a-f]{2}([:-][0-9a-f]{2}){5}|(?=0|.*[a-f])[0-9a-f]{12})\s*")


class Mixing:
    """Judges the `kept` rows of a table. The `settled` columns already have a use."""

    def __init__(
        self, table: Table, kept: np.ndarray, positions: Floats, settled: Collection[int]
    ) -> None:
        self._table, self._kept, self._settled = table, kept, settled
        self._positions = positions[kept]
        self._places = label_distinct(self._positions)

    def check_floors(self) -> None:
        """Refuse rows from several floors, or from buildings that share their coordinates."""
        for column in self._varying(_FLOOR):
            raise self._refusal(column, "floors")
        for column in self._varying("level|z|posz|positionz|height"):
            heights = np.unique(self._table.numbers(column)[0][self._kept])
            apart = 1.0 if matching([self._table.names[column]], "level") else 2.5
            if (
                len(heights) <= 20
                and apart <= np.diff(heights).min(initial=99) < 7 > heights[0] > -9
            ):
                raise self._refusal(column, "floors")
        for column in self._varying("(building|site|map)(id|name)?"):
            codes = self._codes(column)
            first, *others = (self._positions[codes == code] for code in np.unique(codes)[:50])
            centres = np.array([np.median(other, axis=0) for other in others])
            if ((first.min(axis=0) <= centres) & (centres <= first.max(axis=0))).all(axis=1).any():
                raise self._refusal(column, "sites on top of each other")

    def sources(self) -> list[int]:
        """Return the columns that together name each row's transmitter; none if there is one."""
        found = self._sources()
        if not found:
            return []
        chosen = found[:1]
        is_cell = matching([self._table.names[found[0]]], CELL)
        for column in (*self._varying(_SITE if is_cell else "(?!)"), *self._receivers(found)):
            if self._splits(column, chosen):
                chosen.append(column)
        return chosen

    def check_within(self, by: list[int]) -> None:
        """Refuse several receivers within one map, and name any other mixture."""
        found, table = self._sources(), self._table
        for column in self._receivers(found):
            if self._splits(column, by):
                raise self._refusal(column, "receivers", by)
        others = [*(found if by else []), *self._varying(_HANDSET)]
        if mixed := [column for column in others if self._splits(column, by)]:
            table.notes.append(
                f"the map mixes rows that {table.title(mixed[0])} tells apart; "
                f"{self._where(mixed[0])} keeps one kind"
            )

    def _sources(self) -> list[int]:
        found = [
            column
            for pattern in _SOURCES
            for column in sorted(self._varying(pattern), key=lambda c: -self._count(c))
        ]
        if not any(matching(self._table.names, pattern) for pattern in _SOURCES[1:3]):
            found += [c for c in self._addresses() if c not in self._settled and self._count(c) > 1]
        found += [column for column in self._varying(_PERHAPS) if self._shares_places(column)]
        return [column for column in dict.fromkeys(found) if not self._is_a_fixed_sensor(column)]

    def _receivers(self, found: list[int]) -> list[int]:
        """Of two unnamed columns of addresses, one holds the receivers."""
        names = self._table.names
        return [
            c for c in found if not names[c] or matching([names[c]], f"{_RECEIVER}|sensor(id)?")
        ]

    def _addresses(self) -> list[int]:
        samples = map(self._table.sample, range(min(len(self._table.names), 50)))
        return [
            c for c, cells in enumerate(samples) if cells and all(map(_MAC.fullmatch, cells[:9]))
        ]

    def _varying(self, pattern: str) -> list[int]:
        columns = matching(self._table.names, pattern)
        return [c for c in columns if c not in self._settled and self._count(c) > 1]

    def _codes(self, column: int) -> Ints:
        return self._table.labels(column)[0][self._kept]

    def _count(self, column: int) -> int:
        return int((np.unique(self._codes(column)) >= 0).sum())

    def _shares_places(self, column: int) -> bool:
        """Tell whether a few entries keep turning up together at one place."""
        codes, places = self._codes(column), self._places
        first = np.unique(combine(places, codes), return_index=True)[1]
        shared = np.mean(np.bincount(places[first]) > 1) >= 0.5
        return bool(shared and len(first) >= 3 * self._count(column))

    def _is_a_fixed_sensor(self, column: int) -> bool:
        """Tell whether each entry reads again and again at a place of its own."""
        count, pairs = self._count(column), combine(self._places, self._codes(column)).max() + 1
        repeats = len(self._places) >= 2 * count or matching([self._table.names[column]], _RECEIVER)
        return bool(pairs == count == self._places.max() + 1 and repeats)

    def _splits(self, column: int, by: list[int]) -> bool:
        """Tell whether `column` varies within the groups of `by`, in more than a few rows."""
        codes = self._codes(column)
        groups = combine(np.zeros_like(codes), *map(self._codes, by))[codes >= 0]
        parts = combine(groups, codes[codes >= 0])
        largest = np.zeros(groups.max() + 1)
        np.maximum.at(largest, groups, np.bincount(parts)[parts])
        return bool(largest.sum() < 0.98 * len(groups))

    def _where(self, column: int, entry: str = "") -> str:
        codes, entries = self._codes(column), self._table.labels(column)[1]
        entry = entry or entries[np.bincount(codes[codes >= 0]).argmax()][:60]
        return shlex.join(["--where", f"{self._table.option(column)}={entry}"])

    def _refusal(self, column: int, what: str, by: Collection[int] = ()) -> InputError:
        table, codes = self._table, np.unique(self._codes(column))
        entries = table.labels(column)[1]
        split = f", {shlex.join(['--by', table.option(column)])} to split them" if by else ""
        return InputError(
            f"{table.title(column)} holds several {what}: "
            f"{listing((entries[code] for code in codes if code >= 0), 6)}; add "
            f"{self._where(column)} for one{split}, or {self._where(column, '*')} to mix them"
        )


def combine(first: Ints, *others: Ints) -> Ints:
    """Number the distinct combinations of several labels from 0, in order of appearance."""
    for other in others or (first,):
        first = label_distinct(np.column_stack([first, other]).astype(float))
    return first
