"""Whose readings have been compacted into a state, now that they can no longer be told apart."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.protocol.wire.column import DIGEST_MASK

# Of one sensor: how many readings, and the sum of their digests. The sums never wrap, so the
# later of two entries stays the later while both grow alike.
Entry = tuple[int, int]
NO_ENTRY = 0, 0


class VersionVector(NamedTuple):
    """Each sensor's entry, and what was `inherited` from a format 1 checkpoint, which has none."""

    entries: Mapping[int, Entry]
    inherited: Entry
    total: Entry

    @classmethod
    def of(cls, entries: Mapping[int, Entry], inherited: Entry = NO_ENTRY) -> "VersionVector":
        """Add the entries up."""
        readings, digest = map(sum, zip(inherited, *entries.values(), strict=True))
        return cls(entries, inherited, (readings, digest))

    @property
    def mark(self) -> Entry:
        """The total, as it fits a summary."""
        return self.total[0], self.total[1] & DIGEST_MASK

    def after(self, held: Columns) -> "VersionVector":
        """Add a step."""
        entries, digests = dict(self.entries), 0
        for sensor, (data, digest) in held.items():
            count, summed = entries.get(sensor, NO_ENTRY)
            entries[sensor] = count + 1 if data else count, summed + digest
            digests += digest
        readings, summed = self.total
        return VersionVector(entries, self.inherited, (readings + held.count, summed + digests))

    def later_in(self, other: "VersionVector") -> list[int]:
        """List the sensors of which the other has the later entry."""
        ours = self.entries
        return [id_ for id_, entry in other.entries.items() if entry > ours.get(id_, NO_ENTRY)]

    def taking(self, other: "VersionVector", sensors: Iterable[int]) -> "VersionVector":
        """Replace these sensors' entries by the other's."""
        taken = {sensor: other.entries[sensor] for sensor in sensors}
        return VersionVector.of({**self.entries, **taken}, self.inherited)
