import xml.etree.ElementTree as ET

from setuptools import find_packages, setup

setup(
    name="kdgp_core",
    version=ET.parse("package.xml").findtext("version"),
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/kdgp_core"]),
        ("share/kdgp_core", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
