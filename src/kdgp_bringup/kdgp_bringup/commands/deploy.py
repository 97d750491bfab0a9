"""Write each board's parameters, static peers and systemd units from a site file."""

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("site", metavar="SITE", help="the site file")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets one folder for each board"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the folders, and say how to install one."""
    from kdgp_bringup.site.boards import write_boards
    from kdgp_bringup.site.file import load_site

    site = load_site(arguments.site)
    write_boards(site, arguments.out)
    for sensor in site.sensors.values():
        neighbours = ", ".join(map(str, sensor.neighbours)) or "none"
        folder = arguments.out / f"sensor_{sensor.id}"
        print(f"{folder}  for {sensor.address}: {sensor.driver.source}, neighbours {neighbours}")
    if warning := site.model.basis_warning():
        print(f"warning: {warning}")
    print(
        "\nCopy each folder to its board, and run there:\n"
        "  sudo cp -rT sensor_N /etc/kdgp\n"
        "  sudo cp /etc/kdgp/*.service /etc/systemd/system\n"
        "  sudo systemctl enable kdgp && sudo systemctl restart kdgp"
    )
    return 0
