"""Each package, and each folder of kdgp_core, imports only from those listed before it."""

import ast
import re
import xml.etree.ElementTree as ET
from collections import Counter
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2] / "src"
ORDER = [
    "kdgp_core", "kdgp_survey", "kdgp_msgs", "kdgp_ros", "kdgp_node", "field_sim", "kdgp_tools",
    "kdgp_bringup",
]  # fmt: skip


CORE_ORDER = ["config", "geometry", "kalman", "statistics", "batch", "estimator", "protocol"]


def modules_imported(folder):
    found = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                found.add(node.module or "")
    return found


def imported_by(package):
    found = modules_imported(SOURCE / package / package)
    return {name.partition(".")[0] for name in found} - {package}


def test_every_package_has_its_place():
    assert sorted(path.parent.name for path in SOURCE.glob("*/package.xml")) == sorted(ORDER)


@pytest.mark.parametrize("package", ORDER)
def test_no_import_runs_against_the_order(package):
    assert not imported_by(package) & set(ORDER[ORDER.index(package) :])


@pytest.mark.parametrize("folder", CORE_ORDER)
def test_no_import_runs_against_the_order_of_the_core(folder):
    later = [*CORE_ORDER[CORE_ORDER.index(folder) + 1 :], "exploration", "baselines"]
    imported = modules_imported(SOURCE / "kdgp_core" / "kdgp_core" / folder)
    assert not {
        name for name in imported if name.startswith(tuple(f"kdgp_core.{f}" for f in later))
    }


def test_no_two_classes_share_a_name():
    sources = (path.read_text(encoding="utf-8") for path in SOURCE.glob("*/*/**/*.py"))
    names = Counter(
        name for text in sources for name in re.findall(r"^class ([A-Z]\w+)", text, re.MULTILINE)
    )
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("package", ORDER)
def test_the_manifest_names_the_packages_imported(package):
    manifest = ET.parse(SOURCE / package / "package.xml")
    assert imported_by(package) & set(ORDER) <= {tag.text for tag in manifest.iter("exec_depend")}


@pytest.mark.parametrize("package", ["kdgp_core", "kdgp_survey"])
def test_the_libraries_need_no_ros(package):
    assert not {name for name in imported_by(package) if name == "rclpy" or name.endswith("_msgs")}


@pytest.mark.slow
def test_a_sensor_needs_no_reader_of_logs_and_no_plotting():
    on_a_sensor = set().union(*map(imported_by, ["kdgp_core", "kdgp_ros", "kdgp_node"]))
    assert not on_a_sensor & {"kdgp_survey", "matplotlib"}
