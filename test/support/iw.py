"""A stand-in for the `iw` program, with one radio in the air that `air.json` describes.

Its words, output and errors are those of iw 5.19 on Linux 6.1, and so are its times unless
`speed` shortens them. test/radio has the real one. It runs as `iw.py FOLDER WORDS…`.
"""

import json
import os
import sys
import time

ACTIVE_SECONDS, PASSIVE_SECONDS, LINK_SECONDS = 0.06, 0.11, 0.17  # for each channel
KEPT_SECONDS = 30
MOST_PROBES = 4


def boot_time():
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def load(name, default):
    try:
        with open(name) as file:  # noqa: PTH123 (pathlib would double the time to start)
            return json.load(file)
    except FileNotFoundError:
        return default


def fail(number):
    print(f"command failed: {os.strerror(number)} (-{number})", file=sys.stderr)
    sys.exit(256 - number)


def scan(air, words):
    names = words[words.index("ssid") + 1 :] if "ssid" in words else [""]
    words = words[: words.index("ssid")] if "ssid" in words else words
    asked = [int(word) for word in words if word.isdigit()] or air["channels"]
    channels = [channel for channel in asked if channel not in air["disabled"]]
    if not channels or not set(asked) <= set(air["channels"]) or len(names) > MOST_PROBES:
        fail(22)
    table, is_passive = load("table.json", {}), "passive" in words
    for channel in channels:
        dwell = PASSIVE_SECONDS if is_passive else ACTIVE_SECONDS
        time.sleep((dwell + LINK_SECONDS * bool(air["link"])) / air["speed"])
        for point in (each for each in air["points"] if each["frequency"] == channel):
            # An active scan often misses a beacon. This one always does.
            if is_passive or point["ssid"] in names or ("" in names and not point["hidden"]):
                ssid = "" if is_passive and point["hidden"] else point["ssid"]
                table[point["bssid"] + ssid] = point | {"ssid": ssid, "heard": boot_time()}
    for entry in table.values():
        if entry["bssid"] == air["link"]:  # its frames are handled only once the scan is over
            entry["handled"] = boot_time()
    with open("table.json", "w") as file:  # noqa: PTH123
        json.dump(table, file)


def dump(air):
    for entry in load("table.json", {}).values():
        is_link = entry["bssid"] == air["link"]
        if is_link or boot_time() - entry["heard"] < KEPT_SECONDS:
            ago = boot_time() - entry.get("handled", entry["heard"])
            print(
                f"BSS {entry['bssid']}(on wlan0){' -- associated' * is_link}\n"
                f"\tlast seen: {int(entry['heard'] * 1000) / 1000:.3f}s [boottime]\n"
                f"\tfreq: {entry['frequency']}\n\tbeacon interval: 100 TUs\n"
                f"\tsignal: {entry['level']:.2f} dBm\n\tlast seen: {int(1000 * ago)} ms ago\n"
                f"\tSSID: {entry['ssid']}"
            )


def main(folder, *arguments):
    os.chdir(folder)
    with open("calls", "a") as file:  # noqa: PTH123
        print(os.getpid(), *arguments, file=file)
    words = list(arguments[2 if arguments[0] == "dev" else 0 :])
    command = "scan" if words[0] == "scan" and words != ["scan", "dump"] else " ".join(words)
    if os.access(f"answer {command}", os.R_OK):
        os.execv("/bin/sh", ["sh", f"./answer {command}"])
    if not (air := load("air.json", None)):
        fail(19)
    if command == "info":
        print("Interface wlan0\n\ttype managed\n\twiphy 0")
    elif command == "phy#0 info":
        print(f"Wiphy phy0\n\tmax # scan SSIDs: {MOST_PROBES}\n\tBand 1:\n\t\tFrequencies:")
        for number, channel in enumerate(air["channels"], start=1):
            state = "disabled" if channel in air["disabled"] else "20.0 dBm"
            print(f"\t\t\t* {channel} MHz [{number}] ({state})")
    else:
        if command == "scan":
            scan(air, words[1:])
        dump(air)


if __name__ == "__main__":
    main(*sys.argv[1:])
