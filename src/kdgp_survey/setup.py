from setuptools import find_packages, setup

setup(
    name="kdgp_survey",
    version="0.1.0",
    packages=find_packages(),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/kdgp_survey"]),
        ("share/kdgp_survey", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
