"""Finds the columns that tell transmitters or receivers apart, by their names and entries."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.geometry.places import label_distinct
from kdgp_survey.columns.times import TIME, is_moment
from kdgp_survey.names import matching
from kdgp_survey.numbers import is_number
from kdgp_survey.table import Table

HANDSET = r"(phone|device|robot)(id|name|model)?"
FLOOR = r"(floor|storey|story|etage)s?(id|idx|index|no|nr|num|number|name|label|level)?"
SITE = r"(building|site|map)(id|name)?"
_LISTENER = rf"{HANDSET}|(sensor|user|receiver|rx|scanner|sniffer)(id|name|mac|node)?"
CELL = r"rawcellid|(serving)?cell(id|identity)|cid|e?ci|nci|e?cgi"
_MAST = r"node(id)?|[eg]n(ode)?b(id)?"  # a cell's number may be unique only within its site
_ADDRESS = r"(source|src|dev|device|ap|beacon|tag|tx)?mac(addr|address|id)?|bssid"
_RECEIVER = (
    r"(rx)?(receiver|gateway|gt?w|scanner|sniffer|anchor)(id|name|mac|eui|addr|address)?"
    r"|rx(id|name|mac|node)"
)
# From the most telling to the least.
_TRANSMITTERS = (
    r"transmitter(id|name)?",
    _ADDRESS,
    CELL,
    r"pci|psc|phys(ical)?cellid",
    r"(ap|accesspoint|router|beacon|sender)(id|name)?|(tx|tag)(id|name)|(tx|src|source)node|from(id)?|deveui|minor",
    r"e?ssid",
)
_PERHAPS = r"(device|sensor|node|source|station|cell|tag|antenna|network)(id|name)?|id|name|uuid"
_MAC = re.compile(r"(?i)\s*([0-9a-f]{2}([:-][0-9a-f]{2}){5}|(?=0|.*[a-f])[0-9a-f]{12})\s*")


class Identities:
    """Judges the `kept` rows of a table. The `settled` columns already have a use.

    `senders` are known to name transmitters.
    """

    def __init__(
        self,
        table: Table,
        kept: np.ndarray,
        positions: Floats,
        settled: Collection[int],
        senders: Collection[int] = (),
    ) -> None:
        self.table, self.kept, self.settled, self._senders = table, kept, settled, senders
        self.positions = positions[kept]
        self._places = label_distinct(self.positions)
        self._codes: dict[int, Ints] = {}

    def sources(self) -> list[int]:
        """Return the columns that name several transmitters or receivers, the best first."""
        found = [c for c in self._senders if c not in self.settled and self._count(c) > 1]
        found += [
            column
            for pattern in (*_TRANSMITTERS, _RECEIVER)
            for column in sorted(self.varying(pattern), key=lambda column: -self._count(column))
        ]
        if not matching(self.table.names, _ADDRESS):  # beside one, others are destinations
            found += [c for c in self._addresses() if c not in self.settled and self._count(c) > 1]
        found += [column for column in self.varying(_PERHAPS) if self._shares_places(column)]
        found = found or self._simultaneous()
        return [column for column in dict.fromkeys(found) if not self._is_a_fixed_sensor(column)]

    def receivers(self) -> list[int]:
        """Return those of the `sources` that may name receivers, as any unnamed one may."""
        known = matching(self.table.names, f"{_RECEIVER}|sensor(id)?")
        return [c for c in self.sources() if c in known or not self.table.names[c]]

    def links(self) -> list[int]:
        """Return the columns that together name each row's link; none if there is only one."""
        chosen = self.sources()[:1]
        sites = self.varying(_MAST) if set(chosen) & set(matching(self.table.names, CELL)) else []
        for column in (*sites, *self.receivers()):
            if self.splits(column, chosen):
                chosen.append(column)
        return chosen

    def describes(self, column: int, links: list[int]) -> bool:
        """Tell whether a column names transmitters, or holds a trait of theirs such as the band."""
        if column in links or names_transmitters(self.table.names[column]):
            return True
        if not (links and self._count(column)):
            return False
        # A room's name may also go with its routers, but it stays the same throughout a scan.
        entries = np.unique(combine(self._places, self.codes(column))).size
        return entries > 1.1 * (self._places.max() + 1) and not self.splits(column, links)

    def varying(self, pattern: str) -> list[int]:
        """Return the columns with such a name that have several entries, and no use yet."""
        columns = matching(self.table.names, pattern)
        return [c for c in columns if c not in self.settled and self._count(c) > 1]

    def codes(self, column: int) -> Ints:
        """Return the kept rows' entries as `Table.labels` numbers them."""
        if column not in self._codes:
            self._codes[column] = self.table.labels(column)[0][self.kept]
        return self._codes[column]

    def splits(self, column: int, by: list[int]) -> bool:
        """Tell whether `column` varies within the groups of `by`, in more than a few rows."""
        codes = self.codes(column)
        groups = combine(np.zeros_like(codes), *map(self.codes, by))[codes >= 0]
        parts = combine(groups, codes[codes >= 0])
        largest = np.zeros(groups.max() + 1)
        np.maximum.at(largest, groups, np.bincount(parts)[parts])
        return bool(largest.sum() < 0.98 * len(groups))

    def scans_at(self, times: Floats) -> Ints:
        """Number the kept rows' combinations of place and time."""
        return combine(self._places, np.unique(times[self.kept], return_inverse=True)[1])

    def telling_apart(self, scans: Ints) -> Iterator[int]:
        """Yield the columns of names that differ between the rows of each of the `scans`."""
        shared = len(scans) - 1 - scans.max()
        if shared < len(scans) / 10:  # only a clock that is a little too coarse
            return
        for column, name in enumerate(self.table.names[:50]):
            head = self.table.sample(column)[:9]
            is_text = not any(is_number(cell) or is_moment(cell) for cell in head)
            if column in self.settled or not (is_text or matching([name], ".*id")):
                continue
            if 1 < self._count(column) < len(scans) / 3:
                apart = combine(scans, self.codes(column)).max()
                if apart - scans.max() > 0.9 * shared:
                    yield column

    def _simultaneous(self) -> list[int]:
        """Return a column of names that tells the rows of a scan apart, whatever its own name."""
        names = self.table.names
        # A clock marks scans only if it ticks about as often as the place changes.
        marks = matching(names, "scan") or [
            column for column in self.varying(TIME) if 2 * self._count(column) > self._places.max()
        ]
        if not marks:
            return []
        columns = self.telling_apart(combine(self._places, *map(self.codes, marks)))
        return next(([c] for c in columns if may_describe_transmitters(names[c])), [])

    def _addresses(self) -> list[int]:
        samples = (self.table.sample(column)[:9] for column in range(len(self.table.names))[:50])
        return [c for c, cells in enumerate(samples) if cells and all(map(_MAC.fullmatch, cells))]

    def _count(self, column: int) -> int:
        return int((np.unique(self.codes(column)) >= 0).sum())

    def _shares_places(self, column: int) -> bool:
        """Tell whether a few entries keep turning up together at one place."""
        first = firsts(combine(self._places, self.codes(column)))
        shared = np.mean(np.bincount(self._places[first]) > 1) >= 0.5
        return bool(shared and len(first) >= 3 * self._count(column))

    def _is_a_fixed_sensor(self, column: int) -> bool:
        """Tell whether each entry reads again and again at a place of its own."""
        count, pairs = self._count(column), combine(self._places, self.codes(column)).max() + 1
        repeats = len(self._places) >= 2 * count or matching([self.table.names[column]], _RECEIVER)
        return bool(pairs == count == self._places.max() + 1 and repeats)


def names_transmitters(name: str) -> bool:
    """Tell whether a column's name says that it holds transmitters or cells."""
    return bool(matching([name], "|".join(_TRANSMITTERS)))


def names_senders(name: str) -> bool:
    """Tell whether a column's name says that it holds the sending end of a link."""
    return names_transmitters(name) or bool(matching([name], "(tx|src|source)(id)?"))


def names_receivers(name: str) -> bool:
    """Tell whether a column's name says that it holds the receiving end of a link."""
    return bool(matching([name], f"{_RECEIVER}|rx|(to|dst|dest|destination|recv)(id|node)?"))


def may_describe_transmitters(name: str) -> bool:
    """Tell whether a column's name leaves that open, as those of floors and phones do not."""
    return not matching([name], f"{_LISTENER}|{FLOOR}|{SITE}")


def listeners(names: Sequence[str]) -> list[int]:
    """Return the columns whose names say that they hold who listened."""
    return matching(names, _LISTENER)


def combine(first: Ints, *others: Ints) -> Ints:
    """Number the distinct combinations of several labels from 0, in order of appearance."""
    for other in others or (first,):
        first = label_distinct(np.column_stack([first, other]).astype(float))
    return first


def firsts(labels: Ints) -> Ints:
    """Return where each of the labels 0, 1, ... first occurs."""
    return np.unique(labels, return_index=True)[1]
