"""Install a site on its boards over SSH, or write each board's files."""

import argparse
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from kdgp_core.config.paths import user_path

if TYPE_CHECKING:
    from kdgp_tools.site_files.description import Site

_LISTEN_SECONDS = 6.0
_SETTLING_SECONDS = 60.0  # for new boards to find each other, and their transmitters' channels


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("site", metavar="SITE", help="the site file")
    parser.add_argument(
        "--push", action="store_true", help="install and start every board, with your own ssh"
    )
    parser.add_argument(
        "--user", metavar="NAME", help="who to log in as (default: as your ssh settings say)"
    )
    parser.add_argument(
        "--out", type=user_path, metavar="DIR", help="gets one folder for each board"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the folders, or push. The status is 1 if a board failed or the swarm is not well."""
    from kdgp_tools.site_files.boards import write_boards
    from kdgp_tools.site_files.file import load_site

    if not (arguments.push or arguments.out):
        arguments.refuse("give --push, or --out DIR")
    site = load_site(arguments.site)
    if arguments.out:
        write_boards(site, arguments.out)
        _list_folders(site, arguments.out)
    _describe(site)
    if arguments.push:
        return _push(site, arguments.user)
    print(
        "\nCopy each folder to its board, and run there:\n"
        "  sudo cp -rT sensor_N /etc/kdgp\n"
        "  sudo cp /etc/kdgp/*.service /etc/systemd/system\n"
        "  sudo systemctl enable kdgp && sudo systemctl restart kdgp"
    )
    return 0


def _list_folders(site: "Site", out: Path) -> None:
    for sensor in site.sensors.values():
        neighbours = ", ".join(map(str, sensor.neighbours)) or "none"
        folder = out / f"sensor_{sensor.id}"
        print(f"{folder}  for {sensor.address}: {sensor.driver.source}, neighbours {neighbours}")
    current = {f"sensor_{sensor}" for sensor in site.sensors}
    for folder in sorted(out.glob("sensor_*")):
        if folder.name not in current:
            print(f"warning: {folder} is not of this site; switch that board off, and delete it")


def _describe(site: "Site") -> None:
    learnt = ", ".join(site.model.learn) or "nothing"
    print(f"The map spans {list(site.model.bounds)}. The sensors learn {learnt}.")
    if warning := site.model.warning():
        print(f"warning: {warning}")
    if site.overridden:
        names = ", ".join(site.overridden)
        print(f"warning: the site file overrides the fitted {names}; remove them to use the fit")
    key = site.key_path()
    if key and site.key() and key.stat().st_mode & 0o044:
        print(f"warning: others can read the key in {key}; run chmod 600 on it")


def _push(site: "Site", user: str | None) -> int:
    from kdgp_tools.live.doctor.report import report
    from kdgp_tools.push.rollout import Rollout

    rollout = Rollout(site, user)
    if lost := rollout.losses():
        print("With this edit, the boards lose:", *lost, sep="\n  ", flush=True)
        if sys.stdin.isatty() and not _is_confirmed():
            print("Nothing was changed.")
            return 1
    elif len(rollout.failed) < len(site.sensors):
        print("No stored reading is lost.", flush=True)
    rollout.install()
    status = 1 if rollout.failed else 0
    if not find_spec("rclpy"):
        print("This computer has no ROS 2, so the swarm is not examined.")
    elif len(rollout.failed) < len(site.sensors):
        print("Listening to the swarm…\n", flush=True)
        status |= report(site, _LISTEN_SECONDS, 0.0 if rollout.failed else _SETTLING_SECONDS)
    if rollout.failed:
        failed = ", ".join(map(str, sorted(rollout.failed)))
        print(f"error: the push failed for sensor(s) {failed}; see above", file=sys.stderr)
    return status


def _is_confirmed() -> bool:
    print("Go on? [y/N] ", end="", flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
