"""Points Fast DDS at a profile that `kdgp deploy` wrote."""

import os
from pathlib import Path

# The folder that holds a board's profiles, one for each of its processes.
PROFILES_VARIABLE = "KDGP_DDS_PROFILES"


def profile_variables(profile: Path) -> dict[str, str]:
    """Return the variables that leave discovery to this profile alone."""
    return {
        "FASTDDS_DEFAULT_PROFILES_FILE": str(profile),
        # Fast DDS 2 knows only this name, at which later ones warn.
        **({} if _has_loaded("libfastdds.") else {"FASTRTPS_DEFAULT_PROFILES_FILE": str(profile)}),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_STATIC_PEERS": "",
    }


def has_profile() -> bool:
    """Tell whether this process has been given a profile."""
    return "FASTDDS_DEFAULT_PROFILES_FILE" in os.environ


def is_fast_dds() -> bool:
    """Tell whether the middleware reads such profiles. Any other keeps its static peers."""
    from rclpy.utilities import get_rmw_implementation_identifier

    return "fastrtps" in get_rmw_implementation_identifier()


def use_board_profile(name: str) -> None:
    """Have this process use the profile of this name, if it runs on a deployed board."""
    folder = os.environ.get(PROFILES_VARIABLE)
    profile = Path(folder or "", f"{name}.xml")
    # Given a file that it cannot read, Fast DDS would fall back on multicast.
    if folder and os.access(profile, os.R_OK) and is_fast_dds():
        os.environ.update(profile_variables(profile))


def _has_loaded(library: str) -> bool:
    try:
        return f"/{library}".encode() in Path("/proc/self/maps").read_bytes()
    except OSError:
        return False
