"""Tells silence from a dropout. It has no I/O and no clock."""

from collections import Counter, defaultdict, deque
from statistics import median

from kdgp_node.rssi.settings import Driver

_MISSES = 3  # in a row. Scans miss a strong access point about once in 200 times.
_GAPS_KEPT = 8
_FIRST_WAIT = 10  # reading periods, for a sender whose own period is not known yet


class Silence:
    """A transmitter is silent once three scans in a row have missed it.

    Access points send ten beacons a second, but the senders of a serial receiver may be slower
    than its reading period. Those must also have missed their turn twice.
    """

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._misses: Counter[int] = Counter()
        self._unheard_since: dict[int, float] = {}
        self._heard_at: dict[int, float] = {}
        self._gaps: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=_GAPS_KEPT))

    def hear(self, transmitter: int, now: float) -> None:
        """Note that a scan heard it."""
        if transmitter in self._heard_at:
            self._gaps[transmitter].append(now - self._heard_at[transmitter])
        self._heard_at[transmitter] = self._unheard_since[transmitter] = now
        self._misses[transmitter] = 0

    def miss(self, transmitter: int, now: float) -> bool:
        """Note that a scan missed it, and tell whether it is silent by now."""
        self._misses[transmitter] += 1
        unheard = now - self._unheard_since.setdefault(transmitter, now)
        return self._misses[transmitter] >= _MISSES and unheard >= self._wait(transmitter)

    def _wait(self, transmitter: int) -> float:
        settings = self._settings
        if settings.silence_after or settings.source != "serial":
            return settings.silence_after
        periods = {one: min(gaps) for one, gaps in self._gaps.items()}
        if transmitter in periods:
            return 2.5 * periods[transmitter]
        turns = max(_FIRST_WAIT, 2 * len(settings.wanted))
        return max(turns * settings.reading_period, 2.5 * median(periods.values() or [0.0]))
