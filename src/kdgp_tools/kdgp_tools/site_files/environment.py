"""The variables with which a board, or the operator, joins a site's network."""

import shlex
from pathlib import Path

from kdgp_ros.middleware import PROFILES_VARIABLE, is_fast_dds, profile_variables
from kdgp_tools.site_files.description import Site, SiteSensor
from kdgp_tools.site_files.profiles import operator_profile

OPERATOR_PROFILE = "operator.xml"


def board_environment(site: Site, sensor: SiteSensor, profiles: Path) -> dict[str, str]:
    """Return a board's variables, given the folder in which it has its profiles."""
    # A board with no neighbours watches its own address, at which the operator will call.
    variables = site.environment(sensor.neighbours or [sensor.id])
    return variables | {PROFILES_VARIABLE: str(profiles)}


def operator_environment(site: Site, folder: Path) -> dict[str, str]:
    """Return the variables for any ROS program that watches. Its profile goes into `folder`."""
    variables = site.environment(site.sensors)
    if site.is_local or not is_fast_dds():
        return variables
    (folder / OPERATOR_PROFILE).write_text(operator_profile(site), encoding="utf-8")
    return variables | profile_variables(folder / OPERATOR_PROFILE)


def operator_script(site: Site, folder: Path) -> str:
    """Return a script that sets those variables in a shell, with the profile in `folder`."""
    lines = _exports(site.environment(site.sensors))
    if not site.is_local:
        profile = folder.absolute() / OPERATOR_PROFILE
        lines += [
            "# Fast DDS is much quieter with a profile than with static peers.",
            'case "${RMW_IMPLEMENTATION:-rmw_fastrtps_cpp}" in rmw_fastrtps*)',
            f"  if [ -r {shlex.quote(str(profile))} ]; then",
            *(f"    {line}" for line in _exports(profile_variables(profile))),
            "  fi",
            "esac",
        ]
    return "\n".join(lines) + "\n"


def _exports(variables: dict[str, str]) -> list[str]:
    return [f"export {name}={shlex.quote(value)}" for name, value in variables.items()]
