"""Run the benchmarks, and print one table."""

import argparse
import importlib
import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

NAMES = [
    "step",
    "learning",
    "traffic",
    "air",
    "dds",
    "footprint",
    "endurance",
    "scale",
    "plans",
    "logs",
    "accuracy",
    "release",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(NAMES)}; all by default")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()}; choose from {', '.join(NAMES)}")
    print("| what | measured |\n| --- | --- |")
    for name in names:
        try:
            rows = importlib.import_module(f"benchmarks.{name}").measure()
        except ModuleNotFoundError as error:
            rows = [(name, f"skipped, as {error.name} is not installed")]
        for what, measured in rows:
            print(f"| {what} | {measured} |", flush=True)


main()
