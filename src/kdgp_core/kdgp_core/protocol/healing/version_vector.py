"""Whose readings have gone into a state, now that they can no longer be told apart."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from kdgp_core.protocol.consensus.matrix import Columns
from kdgp_core.protocol.wire.column import DIGEST_MASK

# Of one sensor: how many readings, in what company, and their digest. The sums never wrap, so
# the better of two shares stays the better while both grow alike.
Share = tuple[int, int, int]
NO_SHARE = 0, 0, 0


class VersionVector(NamedTuple):
    """Each sensor's share, and what was `inherited` from a format 1 checkpoint, which has none.

    Company counts because a step's other readings decide whether one is left out as wild.
    """

    shares: Mapping[int, Share]
    inherited: Share
    total: Share

    @classmethod
    def of(cls, shares: Mapping[int, Share], inherited: Share = NO_SHARE) -> "VersionVector":
        """Add the shares up."""
        readings, company, digest = map(sum, zip(inherited, *shares.values(), strict=True))
        return cls(shares, inherited, (readings, company, digest))

    @property
    def mark(self) -> tuple[int, int]:
        """The number of readings and a checksum of all else, for a summary."""
        readings, company, digest = self.total
        return readings, company + digest & DIGEST_MASK

    def after(self, held: Columns) -> "VersionVector":
        """Add a step."""
        shares, company = dict(self.shares), held.count << 32 | held.digest
        digests = 0
        for sensor, (data, digest) in held.items():
            count, kept, summed = shares.get(sensor, NO_SHARE)
            shares[sensor] = count + 1 if data else count, kept + company, summed + digest
            digests += digest
        readings, kept, summed = self.total
        total = readings + held.count, kept + company * held.known.bit_count(), summed + digests
        return VersionVector(shares, self.inherited, total)

    def better_in(self, other: "VersionVector") -> list[int]:
        """List the sensors of which the other has the better share."""
        ours = self.shares
        return [id_ for id_, share in other.shares.items() if share > ours.get(id_, NO_SHARE)]

    def taking(self, other: "VersionVector", sensors: Iterable[int]) -> "VersionVector":
        """Replace these sensors' shares by the other's."""
        taken = {sensor: other.shares[sensor] for sensor in sensors}
        return VersionVector.of({**self.shares, **taken}, self.inherited)
