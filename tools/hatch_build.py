"""Hatchling hooks that depend on ROS 2 from PyPI and compile kdgp_msgs against it.

Generated messages work only with the ROS distribution that generated them. So `KDGP_ROS` chooses
the dependencies, and the build then reads its distribution from those.
"""

import os
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.markers import Marker
from packaging.tags import sys_tags

# Each distribution, the default first, with the build tools that it alone needs.
DISTRIBUTIONS = {
    "jazzy": (
        "ament-cmake-gmock",
        "ament-cmake-gtest",
        "ament-cmake-pytest",
        "ament-cmake-ros",
        "fastrtps-cmake-module",
        "python-cmake-module",
    ),
    "kilted": ("ament-cmake-ros-core",),
}
BUILD_TOOLS = (
    "ament-cmake",
    "ament-cmake-include-directories",
    "ament-package",
    "rosidl-core-generators",
    "rosidl-default-generators",
    "std-msgs",
)
HAS_WHEELS = "sys_platform == 'linux' and platform_machine == 'x86_64' and python_version < '3.15'"


class Dependencies(MetadataHookInterface):
    """Declare the library's dependencies and one ROS distribution's."""

    def update(self, project: dict[str, Any]) -> None:
        choices = [*DISTRIBUTIONS, "none"]
        ros = os.environ.get("KDGP_ROS") or choices[0]
        if ros not in choices:
            sys.exit(f"KDGP_ROS is {ros!r}: set it to one of {', '.join(choices)}")
        project["dependencies"] = list(self.config["dependencies"])
        if ros != "none" and not marker_overpromises():
            project["dependencies"] += [
                f"ros-{ros}-{name}; {HAS_WHEELS}" for name in self.config["ros-dependencies"]
            ]


class Messages(BuildHookInterface):
    """Add kdgp_msgs to the wheel, where the wheel depends on ROS."""

    def dependencies(self) -> list[str]:
        ros = self.distribution()
        if ros is None:
            return []
        tools = [f"ros-{ros}-{name}" for name in BUILD_TOOLS + DISTRIBUTIONS[ros]]
        return [*tools, "catkin-pkg", "cmake>=3.21", "setuptools"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory(prefix="kdgp-msgs-")
        if self.distribution() is None:
            return
        build = Path(self.scratch.name)
        compile_messages(Path(self.root), build)
        package = build / "rosidl_generator_py" / "kdgp_msgs"
        files = build_data["force_include_editable" if version == "editable" else "force_include"]
        for path in package.rglob("*"):
            if path.suffix in {".py", ".so"}:
                files[str(path)] = str(path.relative_to(package.parent))
        # The ROS wheels put the environment's lib/ on the loader's path.
        for path in build.glob("lib*.so"):
            build_data["shared_data"][str(path)] = f"lib/{path.name}"
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()

    def distribution(self) -> str | None:
        """Return the ROS distribution that this wheel installs on this machine, if any."""
        for requirement in self.metadata.core.dependencies_complex.values():
            match = re.fullmatch(r"ros-(\w+)-rclpy", requirement.name)
            if match and requirement.marker.evaluate():
                return match[1]
        return None


def marker_overpromises() -> bool:
    """Tell what a marker cannot: musl, an old glibc, PyPy or a free-threaded Python."""
    wheel = (f"cp3{sys.version_info.minor}", "manylinux_2_28_x86_64")
    return Marker(HAS_WHEELS).evaluate() and all((t.abi, t.platform) != wheel for t in sys_tags())


def compile_messages(root: Path, build: Path) -> None:
    """Generate and compile kdgp_msgs in `build`, against the build environment's ROS alone."""
    prefix = str(ros_prefix())
    environment = os.environ | {"AMENT_PREFIX_PATH": prefix, "CMAKE_PREFIX_PATH": prefix}
    environment.pop("MAKEFLAGS", None)  # an outer make's variables and job server are not ours
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # the generators start Python many times
    configure = [
        *("-S", str(root / "src" / "kdgp_msgs"), "-B", str(build)),
        "-DBUILD_TESTING=OFF",
        "-DCMAKE_SKIP_RPATH=ON",
        f"-DCMAKE_PROJECT_INCLUDE={root / 'tools' / 'ros_wheels.cmake'}",
        f"-DPython3_EXECUTABLE={sys.executable}",
    ]
    jobs = str(len(os.sched_getaffinity(0)))
    for arguments in configure, ["--build", str(build), "--parallel", jobs]:
        if subprocess.run(["cmake", *arguments], env=environment, check=False).returncode:
            sys.exit(
                "kdgp_msgs did not build: install make, a C++ compiler and Python's headers "
                "(build-essential, python3-dev), or set KDGP_ROS=none to go without ROS"
            )


def ros_prefix() -> Path:
    """Return the folder above the ROS wheels' share/. In pip's build it is not `sys.prefix`."""
    files = metadata.files("ros-ament-cmake") or []
    config = next(file for file in files if file.name == "ament_cmakeConfig.cmake")
    return Path(config.locate()).resolve().parents[3]
