"""Keeps transmitters, receivers and floors out of each other's maps."""

import shlex

import numpy as np

from kdgp_core.errors import InputError
from kdgp_survey.columns.identities import FLOOR, HANDSET, SITE, Identities
from kdgp_survey.names import listing, matching

_LOWEST_CEILING, _HIGHEST_CEILING = 2.5, 7.0  # m


def check_floors(rows: Identities) -> None:
    """Refuse rows from several floors, or from buildings that share their coordinates."""
    heights = rows.varying("level|z|posz|positionz|height")
    if floors := rows.varying(FLOOR) or [c for c in heights if _are_storeys(rows, c)]:
        raise _refusal(rows, floors[0], "floors")
    for column in rows.varying(SITE):
        codes = rows.codes(column)
        first, *others = (rows.positions[codes == code] for code in np.unique(codes)[:50])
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


def _are_storeys(rows: Identities, column: int) -> bool:
    """Tell whether a column holds a few heights a ceiling apart, or a few small level numbers."""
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


def _refusal(rows: Identities, column: int, what: str, more: str = "") -> InputError:
    entries = rows.table.labels(column)[1]
    present = sorted(entries[code] for code in np.unique(rows.codes(column)) if code >= 0)
    return InputError(
        f"{rows.table.title(column)} holds several {what}: {listing(present, 6)}; add "
        f"{_where(rows, column)} for one{more}, or {_where(rows, column, '*')} to mix them"
    )
