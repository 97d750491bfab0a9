"""Access points and stations on the simulated radios of the guest from test/radio/boot.py."""

import contextlib
import re
import subprocess
import time
from pathlib import Path

COUNTRY = "PR"  # 35 channels, without 12 to 14
POWER = 10  # dBm. mac80211_hwsim adds a sender's power to the level that is set for it.
EVERYWHERE = 2**32 - 1


def run(*command):
    words = list(map(str, command))
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.2)


class Radio(contextlib.ExitStack):
    """A host with one radio, as wlan0. Radio 0 is that of the tests' own host.

    Two radios hear each other if their `places`, a set of bits, overlap.
    """

    def __init__(self, number, folder, places=EVERYWHERE):
        super().__init__()
        self.number, self.folder, self.name = number, folder, f"radio{number}"
        self.inside = ["ip", "netns", "exec", self.name] if number else []
        if number and not Path("/run/netns", self.name).exists():
            run("ip", "netns", "add", self.name)
            run("iw", "phy", f"phy{number}", "set", "netns", "name", self.name)
            self.run("ip", "link", "set", f"wlan{number}", "name", "wlan0")
            self.run("ip", "link", "set", "lo", "up")
        self._set("group", places)

    def run(self, *command):
        return run(*self.inside, *command)

    def address(self, address):
        self.run("ip", "address", "replace", f"{address}/24", "dev", "wlan0")

    def serve(self, ssid, bssid, channel, level, hidden=False):
        """Be an access point that is heard at `level`, in place of whatever it was."""
        self.close()
        self._set("rx_rssi", (level - POWER) % 2**64)
        settings = {
            "interface": "wlan0",
            "ssid": ssid,
            "bssid": bssid,
            "country_code": COUNTRY,
            "hw_mode": "g" if channel < 15 else "a",
            "channel": channel,
            "ignore_broadcast_ssid": int(hidden),
        }
        text = "".join(f"{name}={value}\n" for name, value in settings.items())
        log = self._start(text, "hostapd")
        until(lambda: re.search("AP-(EN|DIS)ABLED", log.read_text()))
        assert "AP-ENABLED" in log.read_text(), log.read_text()
        self.run("iw", "dev", "wlan0", "set", "txpower", "fixed", 100 * POWER)

    def join(self, ssid, megahertz, address):
        """Connect to an open network, and again whenever that is lost."""
        self.close()
        network = f'ssid="{ssid}"\nkey_mgmt=NONE\nscan_freq={megahertz}'
        self._start(f"network={{\n{network}\n}}\n", "wpa_supplicant", "-iwlan0", "-c")
        self.address(address)
        until(self.is_connected)

    def is_connected(self):
        return self.run("iw", "dev", "wlan0", "link").startswith("Connected")

    def _start(self, settings, *command):
        file, log = (self.folder / f"{self.name}.{kind}" for kind in ("conf", "log"))
        file.write_text(settings)
        # A real access point has a processor of its own, and answers a probe at once.
        words = [*self.inside, "chrt", "1", "stdbuf", "-oL", *command, str(file)]
        with log.open("w") as out:
            child = self.enter_context(subprocess.Popen(words, stdout=out, stderr=out))
        self.callback(child.terminate)
        return log

    def _set(self, name, value):
        Path(f"/sys/kernel/debug/ieee80211/phy{self.number}/hwsim/{name}").write_text(str(value))
