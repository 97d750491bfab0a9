"""Runs the `iw` program."""

import re
import subprocess

from kdgp_node.rssi.sample import NoReading
from kdgp_node.rssi.settings import Driver
from kdgp_node.rssi.wifi_text import parse_channels


class Iw:
    """One call at a time, which another thread can end."""

    def __init__(self, settings: Driver) -> None:
        self._settings = settings
        self._interrupted = False
        self._child: subprocess.Popen[str] | None = None

    def ask(self, *words: str) -> str:
        """Return what `iw dev INTERFACE WORDS` prints, or raise `NoReading`."""
        return self._run("dev", self._settings.interface, *words)

    def channels(self) -> set[int]:
        """Return the frequencies that the adapter may use, or none if it does not say."""
        try:
            radio = re.search(r"^\twiphy (\d+)", self.ask("info"), re.MULTILINE)
            return parse_channels(self._run(f"phy#{radio[1]}", "info")) if radio else set()
        except NoReading:
            return set()

    def interrupt(self) -> None:
        """End the call that is under way, and refuse any more."""
        self._interrupted = True
        if child := self._child:
            child.kill()

    def _run(self, *arguments: str) -> str:
        settings = self._settings
        command = arguments[2 if arguments[0] == "dev" else 1]
        if self._interrupted:
            raise NoReading("device", "the driver is stopping")
        try:
            child = self._child = subprocess.Popen(
                [settings.iw_program, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                errors="replace",
            )
        except OSError as error:
            message = f"cannot run {settings.iw_program}: {error.strerror}; install iw"
            raise NoReading("device", message) from None
        with child:
            try:
                output, complaint = child.communicate(timeout=settings.iw_timeout)
            except subprocess.TimeoutExpired:
                child.kill()
                raise NoReading("device", f"iw {command} gave no answer in time") from None
        if child.returncode or output.startswith("scan aborted"):
            cause = (complaint or output).strip().partition("\n")[0] or "it gave no reason"
            fix = "; scans need CAP_NET_ADMIN" if "not permitted" in cause else ""
            raise NoReading("device", f"iw {command} on {settings.interface}: {cause}{fix}")
        return output
