"""Counts the input that a sensor refuses."""

from typing import NamedTuple

REASONS = {
    "configuration": "it has other settings; give all sensors the same model and protocol",
    "release": "it runs another release of kdgp; install the same one on all sensors",
    "duplicate_id": "two sensors use this id; give each its own",
    "not_finite": "a value is NaN or infinite; check its source",
    "shape": "a message is malformed; run the same kdgp on all sensors",
    "step": "its step number is far from ours; this passes once the counters realign",
    "oversized": "a message is too large; run the same kdgp on all sensors",
    "outside": "a position is outside the site; correct it or widen bounds",
    "corrupt": "a message was damaged on the way; check the link",
    "unauthenticated": "it has another key or none; give all sensors the same key_file",
    "replay": "a message arrived twice; look for a repeater or an intruder",
    "unproven": "it has not yet answered our greeting; if this lasts, the link is one-way",
    "stuck": "its reading does not change with the field; check the receiver",
    "outlier": "its reading is implausible; check the receiver, and any mean and signal_std",
    "repeated_step": "its source sent a step twice; restart the sensors with the source",
}

_MOST_ENTRIES = 64


class RefusedError(Exception):
    """Raised with one of `REASONS`."""


class Refusal(NamedTuple):
    """How often, and when last."""

    times: int
    latest: float


class Refusals(dict[tuple[str, int], Refusal]):
    """Refusals by reason and sensor id. It forgets the stalest, so junk cannot grow it."""

    def note(self, reason: str, sensor: int, now: float) -> None:
        """Count one."""
        before = self.pop((reason, sensor), None)
        self[reason, sensor] = Refusal(before.times + 1 if before else 1, now)
        if len(self) > _MOST_ENTRIES:
            del self[next(iter(self))]
