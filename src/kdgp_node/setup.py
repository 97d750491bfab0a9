from setuptools import find_packages, setup

setup(
    name="kdgp_node",
    version="0.1.0",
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
