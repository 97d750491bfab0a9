"""Keeps transmitters, receivers and floors out of each other's maps."""

import re
import shlex

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_survey.columns.identities import FLOOR, HANDSET, SITE, Identities, combine, firsts
from kdgp_survey.columns.labels import label
from kdgp_survey.columns.radios import technologies
from kdgp_survey.names import listing, matching
from kdgp_survey.numbers import is_number

_LOWEST_CEILING, _HIGHEST_CEILING = 2.5, 7.0  # m
_MOST_FLOORS = 200
_QUANTITY = r"(param(eter)?|variable|quantity|measurand|pollutant|species|gas|element)(name)?"


class SeveralFloorsError(InputError):
    """`conditions` gives, by each floor's name, the --where that keeps it."""

    def __init__(self, message: str, conditions: dict[str, str]) -> None:
        super().__init__(message)
        self.conditions = conditions


def check_radios(rows: Identities) -> None:
    """Refuse levels of several kinds of radio, such as a phone's own cell among routers."""
    column, kinds = technologies(rows.table, rows.kept)
    if len(kinds) > 1 and column not in rows.settled:
        codes, entries = rows.codes(column), rows.table.labels(column)[1]
        # The kind that was surveyed has the most transmitters, and the phone's cell the most rows.
        links = combine(codes, *map(rows.codes, rows.links()))
        usual = codes[firsts(links)]
        entry = entries[np.bincount(usual[usual >= 0]).argmax()]
        raise _refusal(rows, column, "kinds of radio", entry=entry)


def check_quantities(rows: Identities, values: Floats, times: Floats | None) -> None:
    """Refuse a column of `values` whose rows take turns between quantities, such as two gases."""
    for column in rows.varying(_QUANTITY):
        if not any(map(is_number, rows.table.sample(column)[:9])):
            raise _refusal(rows, column, "quantities")
    if times is None:
        return
    read, scans = np.isfinite(values), rows.scans_at(times)
    for column in rows.telling_apart(scans):
        # Two instruments side by side differ by less than the field does.
        offsets = _means(values[read] - _means(values[read], scans[read]), rows.codes(column)[read])
        if offsets.var() > values[read].var() / 2:
            raise _refusal(rows, column, "quantities", entry=_kind(rows.table.labels(column)[1]))


def check_sites(rows: Identities, in_degrees: bool) -> None:
    """Refuse rows from several floors, or from buildings that share their coordinates.

    In degrees no two sites share them, and a height is that of a mast or of the ground.
    """
    heights = rows.varying("level" if in_degrees else "level|z|posz|positionz|height")
    for column in rows.varying(FLOOR) or [c for c in heights if _are_storeys(rows, c)]:
        entries = rows.table.labels(column)[1]
        used = [code for code in np.unique(rows.codes(column)) if code >= 0]
        present = {label(entries[c]): re.sub(r"^(-?\d+)[.,]0+$", r"\1", entries[c]) for c in used}
        names = [present[text] for text in sorted(present, key=lambda text: (len(text), text))]
        if len(names) > _MOST_FLOORS:
            raise _refusal(rows, column, "floors")
        if len(names) > 1:
            conditions = {name: f"{rows.table.option(column)}={name}" for name in names}
            raise SeveralFloorsError(str(_refusal(rows, column, "floors")), conditions)
    for column in () if in_degrees else rows.varying(SITE):
        codes = rows.codes(column)
        first, *others = (rows.positions[codes == code] for code in np.unique(codes)[:50])
        if not np.ptp(first, axis=0).any():
            continue  # a station's name
        centres = np.array([np.median(other, axis=0) for other in others])
        if ((first.min(axis=0) <= centres) & (centres <= first.max(axis=0))).all(axis=1).any():
            raise _refusal(rows, column, "sites on top of each other")


def split(rows: Identities) -> list[int]:
    """Return the columns by which to split a log that the user did not split, with a note."""
    if by := rows.links():
        table = rows.table
        table.notes.append(
            f"the log holds several transmitters or receivers, so each gets its own map, as with "
            f"{shlex.join(['--by', '+'.join(map(table.option, by))])}; "
            f"{_where(rows, by[0], '*')} makes one map of all"
        )
    return by


def check_within(rows: Identities, by: list[int]) -> None:
    """Refuse several receivers within one map, and name any other mixture."""
    for column in rows.receivers():
        if rows.splits(column, by):
            more = (
                f", {shlex.join(['--by', rows.table.option(column)])} to split them" if by else ""
            )
            raise _refusal(rows, column, "receivers", more)
    others = [*(rows.sources() if by else []), *rows.varying(HANDSET)]
    if mixed := [column for column in others if rows.splits(column, by)]:
        rows.table.notes.append(
            f"the map mixes rows that {rows.table.title(mixed[0])} tells apart; "
            f"{_where(rows, mixed[0])} keeps one kind"
        )


def _kind(entries: list[str]) -> str:
    """Return a pattern for entries such as `north_co2`, which name their station too."""
    ending = re.search(r"[ _-][^ _-]+$", entries[0][:200])
    return f"*{ending[0]}" if ending and sum(e.endswith(ending[0]) for e in entries) > 1 else ""


def _means(values: Floats, groups: Ints) -> Floats:
    """Return, for each value, the mean of its group."""
    groups = combine(groups)
    return np.asarray(np.bincount(groups, values) / np.bincount(groups))[groups]


def _are_storeys(rows: Identities, column: int) -> bool:
    """Tell whether a column holds a few heights a ceiling apart, or names such as 2 or L2."""
    if all(re.fullmatch(r"(?i)[lfb]\d\d?|\d\d?f|gf?", cell) for cell in rows.table.sample(column)):
        return True
    heights = np.unique(rows.table.numbers(column)[0][rows.kept])
    heights = heights[np.isfinite(heights)]
    least = 1.0 if matching([rows.table.names[column]], "level") else _LOWEST_CEILING
    if not 1 < len(heights) <= min(20, rows.kept.sum() / 3) or not -9 < heights[0] < 30:
        return False
    return bool(least <= np.diff(heights).min() < _HIGHEST_CEILING)


def _where(rows: Identities, column: int, entry: str = "") -> str:
    """Return the option that keeps an entry, by default the commonest."""
    codes, entries = rows.codes(column), rows.table.labels(column)[1]
    entry = entry or entries[np.bincount(codes[codes >= 0]).argmax()][:60]
    return shlex.join(["--where", f"{rows.table.option(column)}={entry}"])


def _refusal(
    rows: Identities, column: int, what: str, more: str = "", entry: str = ""
) -> InputError:
    entries = rows.table.labels(column)[1]
    present = sorted(entries[code] for code in np.unique(rows.codes(column)) if code >= 0)
    return InputError(
        f"{rows.table.title(column)} holds several {what}: {listing(present, 6)}; add "
        f"{_where(rows, column, entry)} for one{more}, or {_where(rows, column, '*')} to mix them"
    )
