"""Reads a device in a thread, so that a slow scan or a dead port never holds up the node."""

import threading
import time
from collections import deque
from collections.abc import Iterator

from kdgp_node.rssi.sample import NoReading, SampleOrDrop
from kdgp_node.rssi.serial_line import read_port
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi import Wifi

_REOPEN_PERIOD = 0.5


class Device:
    """A Wi-Fi interface or a serial port, from construction until `close`."""

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._wifi = None if settings.source == "serial" else Wifi(settings)
        self._batches: deque[list[SampleOrDrop]] = deque(maxlen=4096)
        self._closed = threading.Event()
        self.delay = 0.0  # seconds that the latest scan took, with the rest after it
        self._thread = threading.Thread(target=self._keep_reading, daemon=True)
        self._thread.start()

    def take(self) -> Iterator[SampleOrDrop]:
        """Yield what has come since the last call, without waiting."""
        for _ in range(len(self._batches)):
            yield from self._batches.popleft()

    def close(self) -> None:
        """Stop reading, and leave no iw behind."""
        self._closed.set()
        for _ in range(20):  # a thread that is stuck in the kernel is left to end with the process
            if self._wifi:
                self._wifi.interrupt()
            self._thread.join(0.05)

    def _keep_reading(self) -> None:
        period = self._settings.reading_period if self._wifi else _REOPEN_PERIOD
        due = time.monotonic()
        while not self._closed.wait(due - time.monotonic()):
            try:
                self._read()
            except NoReading as drop:
                self._batches.append([drop])
            except Exception as error:  # whatever it was, only this thread can try again
                message = f"{self._settings.source} failed with {error!r:.200}; trying again"
                self._batches.append([NoReading("device", message)])
            due = max(due + period, time.monotonic() + (self._wifi.rest if self._wifi else 0.0))

    def _read(self) -> None:
        began = time.monotonic()
        for batch in [self._wifi.read()] if self._wifi else read_port(self._settings):
            if self._closed.is_set():
                return
            if self._wifi and self._wifi.rest:
                self.delay = time.monotonic() - began + self._wifi.rest
            if batch:
                self._batches.append(batch)
