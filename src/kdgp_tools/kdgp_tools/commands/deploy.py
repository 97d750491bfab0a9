"""Write each board's parameters, network settings and systemd units from a site file."""

import argparse

from kdgp_core.config.paths import user_path


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("site", metavar="SITE", help="the site file")
    parser.add_argument(
        "--out", type=user_path, required=True, metavar="DIR", help="gets one folder for each board"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the folders, and say how to install one."""
    from kdgp_tools.site_files.boards import write_boards
    from kdgp_tools.site_files.file import load_site

    site = load_site(arguments.site)
    write_boards(site, arguments.out)
    for sensor in site.sensors.values():
        neighbours = ", ".join(map(str, sensor.neighbours)) or "none"
        folder = arguments.out / f"sensor_{sensor.id}"
        print(f"{folder}  for {sensor.address}: {sensor.driver.source}, neighbours {neighbours}")
    learnt = ", ".join(site.model.learn) or "nothing"
    print(f"The map spans {list(site.model.bounds)}. The sensors learn {learnt}.")
    if warning := site.model.warning():
        print(f"warning: {warning}")
    if site.overridden:
        names = ", ".join(site.overridden)
        print(f"warning: the site file overrides the fitted {names}; remove them to use the fit")
    current = {f"sensor_{sensor}" for sensor in site.sensors}
    for folder in sorted(arguments.out.glob("sensor_*")):
        if folder.name not in current:
            print(f"warning: {folder} is not of this site; switch that board off, and delete it")
    print(
        "\nCopy each folder to its board, and run there:\n"
        "  sudo cp -rT sensor_N /etc/kdgp\n"
        "  sudo cp /etc/kdgp/*.service /etc/systemd/system\n"
        "  sudo systemctl enable kdgp && sudo systemctl restart kdgp"
    )
    return 0
