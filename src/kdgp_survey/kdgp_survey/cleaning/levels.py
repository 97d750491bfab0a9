"""Turns the columns of readings into levels, silences and gaps."""

from typing import NamedTuple

import numpy as np

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_survey.cleaning import not_heard
from kdgp_survey.cleaning.schedule import schedule_columns
from kdgp_survey.cleaning.selection import Selection
from kdgp_survey.options import SurveyOptions
from kdgp_survey.table import is_few

_UNAVAILABLE = 2**31 - 1  # what Android reports for a level that it does not know
_MOST_STAND_INS = 0.05  # of the levels heard: more than this is a convention, and no accident


class Cleaned(NamedTuple):
    """The levels of every row of a table."""

    levels: Floats  # (n, columns), with NOT_HEARD and NOT_LISTENED
    unit: str
    is_radio: bool
    missing: tuple[float, ...]  # the option, with any stand-in that was found


def clean_levels(selection: Selection, columns: list[int], options: SurveyOptions) -> Cleaned:
    """Read `columns`. A cell that is left out becomes NOT_LISTENED, and its row stays."""
    table, scale = selection.table, options.value_scale
    name = table.names[columns[0]]
    title = table.title(columns[0]) if len(columns) == 1 else "the columns of --value"
    unit = table.unit(columns[0]) if abs(scale) == 1 else ""
    levels, garbled = selection.numbers(columns)
    levels[~selection.read] = NOT_LISTENED
    missing = np.isin(levels, options.missing)
    empty = (np.isnan(levels) & ~garbled) | ((levels == _UNAVAILABLE) & ~missing)
    empty[~selection.read] = False
    silent = levels == NOT_HEARD
    heard = np.isfinite(levels) & ~missing & ~empty
    levels[heard] *= scale
    is_radio = not_heard.is_radio(levels[heard], name, unit)

    if options.missing_means == "silence":
        silent |= missing | empty
    elif options.missing_means == "nothing":
        missing, silent = missing | silent, np.zeros_like(silent)
    elif is_radio:
        silent |= missing
    selection.count(garbled, f"with a garbled number in {title}")
    selection.count(empty & ~silent, f"with no number in {title}")
    selection.count(missing & ~silent, "marked as missing")
    if (
        is_radio
        and not silent.any()
        and empty[selection.read].sum() > 0.1 * empty[selection.read].size
    ):
        table.notes.append("if an empty cell means 'not heard', add --missing-means silence")

    wrong = np.zeros_like(heard)
    wrong[heard] = not_heard.impossible(levels[heard], name, unit)
    _refuse_a_convention(levels[wrong] / scale, int(heard.sum()), title)
    if wrong.any():
        example = levels[wrong][0] / scale
        selection.count(wrong, f"with an impossible level such as {example:.10g}")
        if example in not_heard.STAND_INS:
            table.notes.append(f"if {example:g} means 'not heard', add --missing={example:g}")
    heard &= ~wrong
    found: list[float] = []
    if is_radio and heard.any() and np.median(levels[heard]) < 0 and not schedule_columns(table):
        floors, stuck = not_heard.detached(levels[heard])
        for level in stuck:
            reason = f"stuck at {level / scale:g}, far above all other levels"
            selection.count(heard & (levels == level), reason)
            heard &= levels != level
        for level in floors if not options.missing else ():
            marked = heard & (levels == level)
            table.notes.append(
                f"{marked.sum():,} cell(s) in {title} hold {level / scale:g}, well below all "
                f"others, so took that as 'not heard', as with --missing={level / scale:g}"
            )
            if options.missing_means == "nothing":
                selection.count(marked, "marked as missing")
            else:
                silent |= marked
            heard &= ~marked
            found.append(level / scale)
    if len(columns) > 1 and not is_radio and heard.any():
        table.notes.append(
            "the columns of --value hold no signal strengths, and yet share one map, of whichever "
            "is largest; if they are different quantities, give --value one of them"
        )
    levels[~heard] = NOT_LISTENED
    levels[silent] = NOT_HEARD
    if heard.any():
        table.notes += _doubts(levels[heard], name, title, unit, scale)
        surely_radio = is_radio and (len(columns) > 1 or bool(silent.any()))
        unit = unit or not_heard.implied_unit(levels[heard], name, surely_radio)
    return Cleaned(levels, unit, is_radio, (*options.missing, *found))


def _refuse_a_convention(wrong: Floats, total: int, title: str) -> None:
    stand_ins = np.isin(wrong, not_heard.STAND_INS).sum()
    if stand_ins > _MOST_STAND_INS * total or not is_few(len(wrong), total):
        values, counts = np.unique(wrong, return_counts=True)
        listed = ",".join(f"{value:.10g}" for value in values[counts >= counts.max() / 20][:5])
        raise InputError(
            f"{len(wrong):,} cell(s) in {title} hold {listed}, which is no reading; "
            f"if that means 'not heard', or with --missing-means nothing 'no data', "
            f"add --missing={listed}"
        )


def _doubts(values: Floats, name: str, title: str, unit: str, scale: float) -> list[str]:
    may_pile = not not_heard.is_radio(values, name, unit)
    notes = [
        f"{count:,} cell(s) in {title} hold {value / scale:.10g}, unlike the others; "
        f"if that means 'not heard', add --missing={value / scale:.10g}"
        for value, count in not_heard.doubtful(values, may_pile)
    ]
    if not_heard.is_unsigned(values, name, unit):
        notes.append(
            f"the levels in {title} are positive: either RSSI without its sign, for which add "
            f"--scale={-scale:g}, or a quality figure, which is mapped as it is"
        )
    return notes
