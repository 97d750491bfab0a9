"""Stand-ins for radios, and a node that watches real processes."""

import contextlib
import json
import os
import shlex
import signal
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path

from kdgp_core.config.param_file import format_parameters

PROC_HEADER = """\
Inter-| sta-|   Quality        |   Discarded packets               | Missed | WE
 face | tus | link level noise |  nwid  crypt   frag  retry   misc | beacon | 22
"""
ACCESS_POINT = "02:00:00:aa:bb:01"
OTHER_POINT = "02:00:00:aa:bb:02"
CHANNELS = [*range(2412, 2473, 5), *range(5180, 5321, 20), *range(5500, 5701, 20), 5745, 5765]


def proc_row(level, mark=".", interface="wlan0"):
    """One row in the kernel's format."""
    counters = "       0      0      0      0      7        0"
    return f"{interface:>6}: 0000   58{mark}  {level:3d}{mark}  -256 {counters}\n"


def link(signal="-52 dBm", address=ACCESS_POINT):
    return (
        f"Connected to {address} (on wlan0)\n\tSSID: workshop\n\tfreq: 2437\n"
        f"\tRX: 91211 bytes (412 packets)\n\tsignal: {signal}\n\ttx bitrate: 72.2 MBit/s\n"
    )


def multi_link(signal):
    return (
        "Connected to 02:00:00:aa:bb:00 (on wlan0)\n\tSSID: workshop\n"
        f"\tLink 0 BSSID {ACCESS_POINT}\n\t\tfreq: 2437.0\n"
        f"\tLink 1 BSSID {OTHER_POINT}\n\t\tfreq: 5180.0\n"
        f"MLD 02:00:00:aa:bb:00 stats:\n\tRX: 91211 bytes (412 packets)\n\tsignal: {signal}\n"
    )


def station(signal, address=ACCESS_POINT, inactive=4):
    return (
        f"Station {address} (on wlan0)\n\tinactive time:\t{inactive} ms\n\trx bytes:\t1800\n"
        f"\tsignal:  \t{signal}\n\tsignal avg:\t-11 [-12, -13] dBm\n\tlast ack signal:-14 dBm\n"
    )


def bss(signal, address=ACCESS_POINT, ssid="workshop", seen=0, frequency=2437):
    """One entry of a scan, from an adapter that gives no boot times."""
    return (
        f"BSS {address}(on wlan0) -- associated\n"
        f"\tfreq: {frequency}\n\tsignal: {signal}\n\tlast seen: {seen} ms ago\n\tSSID: {ssid}\n"
        "\tBSS Load:\n\t\t * station count: 3\n"
    )


def point(level, frequency, bssid=ACCESS_POINT, ssid="workshop", hidden=False):
    """An access point for `StandInIw.air`."""
    return {"level": level, "frequency": frequency, "bssid": bssid, "ssid": ssid, "hidden": hidden}


class StandInIw:
    """An executable that scans an invented air, or answers as it is told to. It notes each call."""

    def __init__(self, folder):
        self.path = folder / "stand-in iw"
        self._folder = folder
        words = [sys._base_executable, "-IS", str(Path(__file__).with_name("iw.py")), str(folder)]
        self.path.write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
        self.path.chmod(0o755)

    def air(self, *points, link="", speed=1, channels=CHANNELS, disabled=(2467, 2472)):
        air = {"points": points, "link": link, "speed": speed}
        self._replace("air.json", json.dumps(air | {"channels": channels, "disabled": disabled}))

    def answer(self, words, output="", status=0):
        stream = ">&2" if status else ""
        self.script(words, f"cat {stream} <<'END'\n{output.rstrip()}\nEND\nexit {status}\n")

    def script(self, words, text):
        """Run this for `iw dev X WORDS`. The word `scan` alone stands for any scan."""
        self._replace(f"answer {words}", text)

    def _replace(self, name, text):
        (self._folder / "next").write_text(text)
        (self._folder / "next").replace(self._folder / name)

    def calls(self):
        """Return the process id and the arguments of each call."""
        log = self._folder / "calls"
        return [line.split(" ", 1) for line in log.read_text().splitlines()] if log.exists() else []


class SerialRadio:
    """A pseudo-terminal at a fixed path, which keeps sending `self.line`."""

    def __init__(self, path, line=b""):
        self.path, self.line = path, line
        self.plug()

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path.symlink_to(os.ttyname(self._slave))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self.path.unlink()
            os.close(self._master)
            os.close(self._slave)

    def _send(self):
        while not self._unplugged.wait(0.05):
            with contextlib.suppress(BlockingIOError):
                os.write(self._master, self.line)


class Bench:
    """Starts processes, listens to them over DDS, and ends them."""

    def __init__(self, folder):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.folder = folder
        self.running = []
        self._context = rclpy.Context()
        self._context.init()
        self.node = rclpy.create_node("bench", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def run(self, command, **options):
        log = self.folder / f"process_{time.monotonic_ns()}.log"
        with log.open("w") as file:
            process = subprocess.Popen(command, stdout=file, stderr=file, **options)
        process.log = log
        self.running.append(process)
        return process

    def start(self, module, namespace, **parameters):
        path = self.folder / f"parameters_{time.monotonic_ns()}.yaml"
        path.write_text(format_parameters({"/**": parameters}))
        options = ["--ros-args", "--params-file", str(path), "-r", f"__ns:={namespace}"]
        return self.run([sys.executable, "-m", module, *options])

    def stop(self, process, how=signal.SIGINT):
        """Return the exit status."""
        self.running.remove(process)
        process.send_signal(how)
        try:
            return process.wait(30)
        finally:
            process.kill()

    def collect(self, kind, topic, qos):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + 90
        while not condition():
            for process in self.running:
                assert process.poll() is None, process.log.read_text()
            assert time.monotonic() < deadline, [p.log.read_text() for p in self.running]
            meanwhile()
            self._executor.spin_once(timeout_sec=0.05)

    def close(self):
        self.node.destroy_node()  # first, as in `probing`
        self._context.shutdown()
        for process in list(self.running):
            self.stop(process)
