import xml.etree.ElementTree as ET
from pathlib import Path

from setuptools import find_packages, setup

# These folders are links to the top of the repository. With "../../" paths in their place,
# `colcon build --symlink-install` would write outside its build folder.
shared_files = [
    (f"share/kdgp_bringup/{path.parent}", [str(path)])
    for folder in ("launch", "config", "deploy")
    for path in sorted(Path(folder).rglob("*"))
    if path.is_file() and "__pycache__" not in path.parts
]

setup(
    name="kdgp_bringup",
    version=ET.parse("package.xml").findtext("version"),
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/kdgp_bringup"]),
        ("share/kdgp_bringup", ["package.xml"]),
        ("lib/kdgp_bringup", ["scripts/kdgp"]),
        *shared_files,
    ],
    extras_require={"test": ["pytest"]},
)
