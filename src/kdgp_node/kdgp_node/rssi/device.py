"""Reads a device in a thread, so that a slow scan or a dead port never holds up the node."""

import threading
import time
from collections import deque
from collections.abc import Iterator

from kdgp_node.rssi.sample import NoReading, Sample
from kdgp_node.rssi.serial_line import read_port
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi import Wifi

_REOPEN_PERIOD = 0.5


class Device:
    """A Wi-Fi interface or a serial port, from construction until `close`."""

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._wifi = None if settings.source == "serial" else Wifi(settings)
        self._outcomes: deque[Sample | NoReading] = deque(maxlen=4096)
        self._closed = threading.Event()
        self._thread = threading.Thread(
            target=self._poll_wifi if self._wifi else self._follow_port, daemon=True
        )
        self._thread.start()

    def take(self) -> Iterator[Sample | NoReading]:
        """Yield what has come since the last call, without waiting."""
        for _ in range(len(self._outcomes)):
            yield self._outcomes.popleft()

    def close(self) -> None:
        """Stop reading, and leave no iw behind."""
        self._closed.set()
        for _ in range(20):  # a thread that is stuck in the kernel is left to end with the process
            if self._wifi:
                self._wifi.interrupt()
            self._thread.join(0.05)

    def _poll_wifi(self) -> None:
        due = time.monotonic()
        while self._wifi and not self._closed.wait(due - time.monotonic()):
            try:
                self._outcomes.append(self._wifi.read())
            except NoReading as drop:
                self._outcomes.append(drop)
            due = max(due + self._settings.reading_period, time.monotonic())

    def _follow_port(self) -> None:
        while not self._closed.is_set():
            for outcome in read_port(self._settings):
                if self._closed.is_set():
                    return
                if outcome is not None:
                    self._outcomes.append(outcome)
            self._closed.wait(_REOPEN_PERIOD)
