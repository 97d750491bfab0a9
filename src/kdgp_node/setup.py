import xml.etree.ElementTree as ET

from setuptools import find_packages, setup

setup(
    name="kdgp_node",
    version=ET.parse("package.xml").findtext("version"),
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/kdgp_node"]),
        ("share/kdgp_node", ["package.xml"]),
    ],
    entry_points={
        "console_scripts": [
            "estimator = kdgp_node.executables:estimator",
            "explorer = kdgp_node.executables:explorer",
            "rssi_driver = kdgp_node.executables:rssi_driver",
            "viewer = kdgp_node.executables:viewer",
        ]
    },
    extras_require={"test": ["pytest"]},
)
