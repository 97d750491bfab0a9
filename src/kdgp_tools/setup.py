import xml.etree.ElementTree as ET
from pathlib import Path

from setuptools import find_packages, setup

# These folders are links to the top of the repository. With "../../" paths in their place,
# `colcon build --symlink-install` would write outside its build folder.
shared_files = [
    (f"share/kdgp_tools/{path.parent}", [str(path)])
    for folder in ("config", "deploy")
    for path in sorted(Path(folder).rglob("*"))
    if path.is_file() and "__pycache__" not in path.parts
]

setup(
    name="kdgp_tools",
    version=ET.parse("package.xml").findtext("version"),
    packages=find_packages(),
    package_data={"": ["py.typed"], "kdgp_tools.page": ["*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/kdgp_tools"]),
        ("share/kdgp_tools", ["package.xml"]),
        *shared_files,
    ],
    entry_points={"console_scripts": ["kdgp = kdgp_tools.cli:main"]},
    extras_require={"test": ["pytest"]},
)
