"""Where the shipped launch files, scenarios and deployment templates are."""

from pathlib import Path


def share_dir() -> Path:
    """Return the folder that holds `launch/`, `config/` and `deploy/`, however kdgp is installed.

    The search starts from this file and not from the ament index, so it needs no ROS and cannot
    find the files of another installed version.
    """
    # Resolving takes a `colcon build --symlink-install` back to the checkout.
    package = Path(__file__).resolve().parents[1]
    candidates = [package / "share"]  # a wheel
    for parent in package.parents:
        if parent / "src" / package.name == package.parent:  # a checkout
            candidates.append(parent)
        candidates.append(parent / "share" / package.name)  # a colcon install
    for folder in candidates:
        if (folder / "config").is_dir():
            return folder
    raise FileNotFoundError(f"no config/ folder was installed with {package}: reinstall kdgp")
