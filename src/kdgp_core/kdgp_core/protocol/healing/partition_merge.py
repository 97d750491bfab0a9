"""Makes one history of two that differ beyond the window, and counts nothing twice."""

from kdgp_core.protocol.healing.history import History


def is_richer(readings: int, step: int, ours: History) -> bool:
    """Tell whether a history whose window lies apart from ours should replace it."""
    return (readings, step) > (ours.readings, ours.step)


def merged_partitions(ours: History, theirs: History) -> History | None:
    """Return the history to adopt, or None if theirs adds nothing.

    Both come to the later step, with both windows. Each sensor's compacted statistics are then
    taken from the side that has more of them. Where the estimator cannot tell one sensor's from
    another's, the side with more readings wins whole.
    """
    mine, other = _joined(ours, theirs), _joined(theirs, ours)
    own, new = mine.state(mine.compacted_step), other.state(other.compacted_step)
    if own.mergeable and new.mergeable and mine.compacted.inherited == other.compacted.inherited:
        taken = mine.compacted.later_in(other.compacted)
        if not taken:
            return mine if (mine.step, mine.digest) != (ours.step, ours.digest) else None
        if not other.compacted.later_in(mine.compacted):
            return other
        compacted = mine.compacted.taking(other.compacted, taken)
        merged = History.resumed(ours.protocol, mine.step, compacted, own.taking(new, taken))
        merged.absorb(mine)
        return merged
    if ours.is_far(theirs.step):
        return theirs if is_richer(theirs.readings, theirs.step, ours) else None
    return other if other.compacted.total > mine.compacted.total else None


def _joined(base: History, windows_of: History) -> History:
    state = base.state(base.compacted_step)
    copy = History.resumed(base.protocol, base.step, base.compacted, state)
    copy.absorb(base)
    copy.absorb(windows_of)
    return copy
