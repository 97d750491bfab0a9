"""Finds the steps on which neighbours differ, and the columns that they lack.

A summary lists a digest per step. Where digests differ, a sensor states which columns it
holds, and its neighbours answer with the rest.
"""

from collections.abc import Iterable
from typing import NamedTuple

from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.protocol.healing.history import History
from kdgp_core.protocol.wire.column import DIGEST_MASK
from kdgp_core.protocol.wire.masks import mask_from_bytes, mask_to_bytes
from kdgp_core.protocol.wire.packet import Holding, Summary

_PAGE_STEPS = 24
_CALM_PAGE_STEPS = 4
_HOLDING_OVERHEAD_BYTES = 15


class _Claim(NamedTuple):
    """What a neighbour has said about one step."""

    digest: int | None
    known: int = 0

    def lacks(self, held: Columns) -> int:
        if self.digest == held.digest:
            return 0
        if self.known == held.known:  # so one column has two versions, and all must be shown
            return held.known
        return held.known & ~self.known | held.conflicts


class Repair:
    """What each neighbour last said about each step in the window."""

    def __init__(self) -> None:
        self._claims: dict[int, dict[int, _Claim]] = {}  # by neighbour, then by step
        self._differ_earlier: set[int] = set()  # neighbours that differ before their page
        self._turn = 0

    def summarise(self, history: History, finished: int, differs: bool) -> Summary:
        """Describe the latest finished steps or, in turn, older ones on which someone differs."""
        self._turn += 1
        pages = -(-(finished - history.compacted_step) // _PAGE_STEPS)
        last = finished
        if self._differ_earlier and pages > 1 and self._turn % 2:
            last -= _PAGE_STEPS * (1 + self._turn // 2 % (pages - 1))
        first = (
            max(last - (_PAGE_STEPS if differs else _CALM_PAGE_STEPS), history.compacted_step) + 1
        )
        return Summary(
            readings=history.readings,
            folded_readings=history.compacted.mark[0],
            digest=history.digest,
            folded_digest=history.compacted.mark[1],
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
        claims = self._claims.get(sender, {})
        first, last = summary.first_step, summary.first_step + len(summary.digests) - 1
        agreed = history.compacted_step
        if agreed < first and last <= history.step:
            # Usually all is equal, and one sum shows it.
            total = summary.digest_before + sum(summary.digests) & DIGEST_MASK
            if history.through(last)[1] == total:
                agreed = last
            elif history.through(first - 1)[1] == summary.digest_before:
                agreed = first - 1
            else:
                self._differ_earlier.add(sender)
        if agreed >= first - 1:
            self._differ_earlier.discard(sender)
        if agreed < last:
            claims |= enumerate(map(_Claim, summary.digests), first)
        asked = {h.step: _Claim(h.digest, mask_from_bytes(h.known)) for h in summary.holdings}
        claims |= asked
        self._claims[sender] = {
            s: claim for s, claim in claims.items() if agreed < s <= history.step
        }
        return {step: claim.lacks(history.columns(step)) for step, claim in asked.items()}

    def relayed(self, sender: int, step: int, known: int, history: History) -> None:
        """Note what the sender of a relay holds, so that it gets no copy back."""
        claims, held = self._claims.get(sender), history.window.get(step)
        if known and held and claims is not None:
            claims[step] = _Claim(held.digest if known == held.known else None, known)

    def forget(self, neighbours: Iterable[int]) -> None:
        """Stop comparing with neighbours that are out of reach."""
        for neighbour in neighbours:
            self._claims.pop(neighbour, None)
            self._differ_earlier.discard(neighbour)

    def differs(self, history: History, finished: int) -> bool:
        """Tell whether any neighbour seems to hold something else."""
        return bool(self._differ_earlier or self._disputed(history, finished))

    def lacked(self, step: int, held: Columns) -> int:
        """Return the columns of a step that some neighbour may lack."""
        lacked = 0 if self._claims else held.known
        for claims in self._claims.values():
            lacked |= claims.get(step, _Claim(None)).lacks(held)
        return lacked

    def _disputed(self, history: History, finished: int) -> list[int]:
        claims = {claim for theirs in self._claims.values() for claim in theirs.items()}
        steps = {step for step, claim in claims if history.columns(step).digest != claim.digest}
        return sorted(step for step in steps if history.compacted_step < step <= finished)
