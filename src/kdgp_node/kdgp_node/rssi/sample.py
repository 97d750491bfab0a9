"""What a source yields: a sample, or the reason that there is none."""

from typing import Literal, NamedTuple

Reason = Literal["absent", "stale", "not_dbm", "unreadable", "device", "no_position"]


class Sample(NamedTuple):
    """A value, and when it was measured, by `time.monotonic`.

    The value `NOT_HEARD` is a miss: the radio has shown that it works, and heard nothing.
    """

    value: float
    time: float
    transmitter: int = 0  # its place in the site's list


class NoReading(Exception):  # noqa: N818 (an outcome, often passed on unraised)
    """A reading was dropped, or failed to come. The message says why, for the operator."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason


SampleOrDrop = Sample | NoReading
