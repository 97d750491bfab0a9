"""The files that each board needs: parameters, network settings and systemd units."""

from pathlib import Path
from string import Template

from kdgp_core.config.param_file import format_parameters
from kdgp_tools.processes.process import ONE_BLAS_THREAD
from kdgp_tools.processes.resources import share_dir
from kdgp_tools.site_files.description import Site, SiteSensor
from kdgp_tools.site_files.environment import OPERATOR_PROFILE, board_environment, operator_script
from kdgp_tools.site_files.processes import sensor_processes
from kdgp_tools.site_files.profiles import board_profiles, operator_profile
from kdgp_tools.staging import staged

ON_BOARD = Path("/etc/kdgp")
KEY_NAME = "swarm.key"

# What the driver may do beyond an ordinary user, by source.
_PRIVILEGES = {
    "serial": "SupplementaryGroups=dialout\nCapabilityBoundingSet=",
    "wifi_scan": "AmbientCapabilities=CAP_NET_ADMIN\nCapabilityBoundingSet=CAP_NET_ADMIN",
}


class _Unit(Template):
    delimiter = "@"  # $ and % are systemd's


def write_boards(site: Site, folder: Path) -> None:
    """Write `sensor_<id>/`, the /etc/kdgp of each board, and the operator's settings."""
    key = site.key()
    with staged(folder) as scratch:
        (scratch / "operator.sh").write_text(operator_script(site, folder), encoding="utf-8")
        if not site.is_local:
            (scratch / OPERATOR_PROFILE).write_text(operator_profile(site), encoding="utf-8")
        for sensor in site.sensors.values():
            board = scratch / f"sensor_{sensor.id}"
            board.mkdir()
            for name, text in board_files(site, sensor).items():
                (board / name).write_text(text, encoding="utf-8")
                (board / name).chmod(0o644)  # the services' user must read it, whatever the umask
            if key:
                (board / KEY_NAME).touch(mode=0o600)
                (board / KEY_NAME).write_bytes(key)
    for sensor_id in site.sensors:
        (folder / f"sensor_{sensor_id}").chmod(0o755)


def board_files(site: Site, sensor: SiteSensor) -> dict[str, str]:
    """Return the text of each file in a board's /etc/kdgp, but for the key."""
    has_key = site.key_path() is not None
    processes = sensor_processes(
        site,
        sensor,
        checkpoint_file=f"/var/lib/kdgp/sensor_{sensor.id}.checkpoint",
        key_file="/run/credentials/kdgp.service/key" if has_key else "",
    )
    files = {f"{each.label}.yaml": format_parameters(each.parameters) for each in processes}
    files |= board_profiles(site, sensor)
    # Addresses and numbers only, so nothing here needs escaping.
    variables = board_environment(site, sensor, ON_BOARD) | ONE_BLAS_THREAD
    files["peers.env"] = "".join(f'{name}="{value}"\n' for name, value in variables.items())
    for unit in ("kdgp.service", "kdgp-driver.service"):
        template = _Unit((share_dir() / "deploy" / f"{unit}.in").read_text(encoding="utf-8"))
        files[unit] = template.substitute(
            sensor=sensor.id,
            setup_file=_unit_argument(site.deployment.setup_file),
            credential=f"LoadCredential=key:{ON_BOARD / KEY_NAME}"
            if has_key
            else "# No shared key.",
            privileges=_PRIVILEGES.get(sensor.driver.source, "CapabilityBoundingSet="),
        )
    return files


def _unit_argument(text: str) -> str:
    """Quote one word of a unit's command line, so that systemd expands nothing in it."""
    escapes = {"\\": "\\\\", '"': '\\"', "%": "%%", "$": "$$"}
    return '"' + "".join(escapes.get(character, character) for character in text) + '"'
