"""Finds the steps on which neighbours differ, and the columns that they lack.

A summary lists a digest per step. Where digests differ, a sensor states which columns it
holds, and its neighbours answer with the rest.
"""

from collections.abc import Iterable

from kdgp_core.protocol.columns import mask_from_bytes, mask_to_bytes
from kdgp_core.protocol.history import History
from kdgp_core.protocol.packet import Holding, Summary

_PAGE_STEPS = 24
_HOLDING_OVERHEAD_BYTES = 15


class Repair:
    """What each neighbour last said about each step in the window."""

    def __init__(self) -> None:
        self._digests: dict[int, dict[int, int]] = {}  # by neighbour, then by step
        self._differ_earlier: set[int] = set()  # neighbours that differ before their page
        self._turn = 0

    def summarise(self, history: History, finished: int) -> Summary:
        """Describe the latest finished steps or, in turn, older ones on which someone differs."""
        self._turn += 1
        pages = -(-(finished - history.folded_step) // _PAGE_STEPS)
        last = finished
        if self._differ_earlier and pages > 1 and self._turn % 2:
            last -= _PAGE_STEPS * (1 + self._turn // 2 % (pages - 1))
        first = max(last - _PAGE_STEPS, history.folded_step) + 1
        return Summary(
            readings=history.readings,
            folded_readings=history.folded_readings,
            digest=history.digest,
            folded_digest=history.folded_digest,
            first_step=first,
            digest_before=history.through(first - 1)[1],
            digests=[history.columns(step).digest for step in range(first, last + 1)],
        )

    def holdings(self, history: History, finished: int, room: int) -> list[Holding]:
        """State what we hold of the disputed steps, in `room` bytes. The oldest come first."""
        steps = self._disputed(history, finished)
        if steps and self._turn % 4 == 0:  # so that a dispute which never ends blocks no other
            shift = self._turn // 4 % len(steps)
            steps = steps[shift:] + steps[:shift]
        holdings = []
        for step in steps:
            held = history.columns(step)
            holding = Holding(step, held.digest, mask_to_bytes(held.known))
            room -= _HOLDING_OVERHEAD_BYTES + len(holding.known)
            if room < 0:
                break
            holdings.append(holding)
        return holdings

    def heard(self, sender: int, summary: Summary, history: History) -> dict[int, int]:
        """Note a neighbour's summary, and return by step the columns that it asks for."""
        theirs = self._digests.get(sender, {})
        oldest = history.folded_step
        before = summary.first_step - 1
        if oldest <= before <= history.step:
            if history.through(before)[1] == summary.digest_before:
                self._differ_earlier.discard(sender)
                oldest = before
            else:
                self._differ_earlier.add(sender)
        theirs.update(enumerate(summary.digests, summary.first_step))
        theirs.update((holding.step, holding.digest) for holding in summary.holdings)
        self._digests[sender] = {s: d for s, d in theirs.items() if oldest < s <= history.step}

        owed = {}
        for holding in summary.holdings:
            held, known = history.columns(holding.step), mask_from_bytes(holding.known)
            if held.digest != holding.digest:
                # The same columns with another digest: one has two versions, so show them all.
                owed[holding.step] = held.known if known == held.known else held.known & ~known
        return owed

    def forget(self, neighbours: Iterable[int]) -> None:
        """Stop comparing with neighbours that are out of reach."""
        for neighbour in neighbours:
            self._digests.pop(neighbour, None)
            self._differ_earlier.discard(neighbour)

    def differs(self, history: History, finished: int) -> bool:
        """Tell whether any neighbour seems to hold something else."""
        return bool(self._differ_earlier or self._disputed(history, finished))

    def all_hold(self, step: int, digest: int) -> bool:
        """Tell whether every neighbour has said that it holds exactly this."""
        return {theirs.get(step) for theirs in self._digests.values()} == {digest}

    def _disputed(self, history: History, finished: int) -> list[int]:
        claims = {claim for theirs in self._digests.values() for claim in theirs.items()}
        steps = {step for step, digest in claims if history.columns(step).digest != digest}
        return sorted(step for step in steps if history.folded_step < step <= finished)
