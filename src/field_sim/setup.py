import xml.etree.ElementTree as ET

from setuptools import find_packages, setup

setup(
    name="field_sim",
    version=ET.parse("package.xml").findtext("version"),
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/field_sim"]),
        ("share/field_sim", ["package.xml"]),
    ],
    entry_points={
        "console_scripts": [
            "field_sim = field_sim.executables:field_sim",
            "gazebo_gate = field_sim.executables:gazebo_gate",
            "kinematic_sim = field_sim.executables:kinematic_sim",
        ]
    },
    extras_require={"test": ["pytest"]},
)
