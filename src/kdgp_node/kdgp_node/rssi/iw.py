"""Runs the `iw` program."""

import contextlib
import errno
import re
import subprocess
import time

from kdgp_node.rssi.sample import NoReading
from kdgp_node.rssi.scan_events import ABORTED, STARTED, ScanEvents, scan_events
from kdgp_node.rssi.search import Adapter, ScanRequest
from kdgp_node.rssi.wifi_text import Entry, parse_adapter, parse_iw

_CURES = {
    errno.EPERM: "scans need CAP_NET_ADMIN, which the unit from `kdgp deploy` grants",
    errno.EBUSY: "if that lasts, stop the other program that scans, or use a second adapter",
    errno.ENETDOWN: "run `ip link set {interface} up`",
    errno.ENODEV: "set `interface` to one that `iw dev` lists",
    errno.EINVAL: "give only frequencies that `iw phy` lists",
    errno.EOPNOTSUPP: "use an adapter in managed mode, or another source",
}
_POLL_SECONDS = 0.1


class Iw:
    """One call at a time, which another thread can end."""

    def __init__(self, interface: str, program: str, timeout: float) -> None:
        self._interface, self._program, self._timeout = interface, program, timeout
        self._interrupted = False
        self._is_local = True  # a given program may drive another host's radio
        self._child: subprocess.Popen[str] | None = None

    def ask(self, *words: str) -> str:
        """Return what `iw dev INTERFACE WORDS` prints, or raise `NoReading`."""
        return self._run("dev", self._interface, *words)

    def adapter(self) -> Adapter:
        """Return what the adapter can scan, as far as it says."""
        with contextlib.suppress(NoReading):
            if radio := re.search(r"^\twiphy (\d+)", self.ask("info"), re.MULTILINE):
                return parse_adapter(self._run(f"phy#{radio[1]}", "info"))
        return Adapter()

    def table(self) -> list[Entry]:
        """Return what the kernel remembers of everybody's scans. That needs no privilege."""
        return parse_iw(self.ask("scan", "dump"))

    def scan(self, request: ScanRequest) -> list[Entry]:
        """Scan, and return the kernel's table, or raise `NoReading`."""
        words = _words(request)
        with scan_events(self._interface) as events:
            if events and self._is_local:
                self.ask("scan", "trigger", *words)
                # The kernel announces the start before it answers, so that event has come by now.
                if events.latest():
                    self._await_end(events)
                    return self.table()
                self._is_local = False
        text = self.ask("scan", *words)
        if text.startswith("scan aborted"):
            raise self._aborted()
        return parse_iw(text)

    def interrupt(self) -> None:
        """End the call that is under way, and refuse any more."""
        self._interrupted = True
        if child := self._child:
            child.kill()

    def _await_end(self, events: ScanEvents) -> None:
        deadline = time.monotonic() + self._timeout
        while events.latest() == STARTED:
            if self._interrupted or time.monotonic() > deadline:
                raise NoReading("device", "the scan did not end in time; raise iw_timeout")
            events.latest(_POLL_SECONDS)
        if events.latest() == ABORTED:
            raise self._aborted()

    def _aborted(self) -> NoReading:
        message = f"the scan on {self._interface} was aborted; if that lasts, see `dmesg`"
        return NoReading("device", message)

    def _run(self, *arguments: str) -> str:
        command = arguments[2 if arguments[0] == "dev" else 1]
        if self._interrupted:
            raise NoReading("device", "the driver is stopping")
        try:
            child = self._child = subprocess.Popen(
                [self._program, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                errors="replace",
            )
        except OSError as error:
            message = f"cannot run {self._program}: {error.strerror}; install iw"
            raise NoReading("device", message) from None
        with child:
            try:
                output, complaint = child.communicate(timeout=self._timeout)
            except subprocess.TimeoutExpired:
                child.kill()
                raise NoReading("device", f"iw {command} gave no answer in time") from None
        if child.returncode:
            cause = (complaint or output).strip().partition("\n")[0] or "it gave no reason"
            number = re.search(r"\(-(\d+)\)$", cause)
            if cure := _CURES.get(int(number[1]) if number else 0):
                cause += "; " + cure.format(interface=self._interface)
            raise NoReading("device", f"iw {command} on {self._interface}: {cause}")
        return output


def _words(request: ScanRequest) -> list[str]:
    channels = ["freq", *map(str, sorted(request.channels))] if request.channels else []
    if request.probes == ("",):  # which is iw's default
        return channels
    # iw takes every word after `ssid` for a name.
    return [*channels, *(["ssid", *request.probes] if request.probes else ["passive"])]
