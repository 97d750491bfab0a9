"""What pip and colcon are told agrees with the source."""

import configparser
import tarfile
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from kdgp_core import __version__
from kdgp_tools.cli import main

ROOT = Path(__file__).resolve().parents[2]
MANIFESTS = {path.parent.name: ET.parse(path) for path in ROOT.glob("src/*/package.xml")}


def needed_to_run(package):
    manifest = MANIFESTS[package].getroot()
    names = {tag.text for tag in manifest if tag.tag in ("depend", "exec_depend")}
    return names.union(*map(needed_to_run, names & MANIFESTS.keys()))


def test_all_packages_have_the_one_version():
    versions = {name: manifest.findtext("version") for name, manifest in MANIFESTS.items()}
    assert versions == dict.fromkeys(MANIFESTS, __version__)


def test_the_command_tells_the_version(capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["--version"])
    assert capsys.readouterr().out == f"kdgp {__version__}\n"


def test_a_board_installs_no_reader_of_files_and_no_plotting():
    libraries = {name for name in needed_to_run("kdgp_node") if name.startswith("python3-")}
    assert libraries == {f"python3-{n}" for n in ("numpy", "psutil", "scipy", "serial", "yaml")}


def test_colcon_runs_each_folder_of_tests_once():
    run = []
    for path in ROOT.glob("src/*/setup.cfg"):
        setup = configparser.ConfigParser()
        setup.read(path)
        run += [(path.parent / at).resolve() for at in setup["tool:pytest"]["testpaths"].split()]
    tests = ROOT / "test"
    folders = {tests / path.relative_to(tests).parts[0] for path in tests.rglob("test_*.py")}
    assert sorted(run) == sorted(folders)


def test_the_sdist_holds_what_each_package_installs(tmp_path):
    builder = pytest.importorskip("hatchling.builders.sdist").SdistBuilder(str(ROOT))
    with tarfile.open(next(builder.build(directory=str(tmp_path)))) as sdist:
        packed = {member.name.partition("/")[2] for member in sdist if member.isfile()}
    folders = [
        path for name in ("config", "deploy", "launch") for path in ROOT.glob(f"src/*/{name}")
    ]
    files = [path for folder in folders for path in folder.rglob("*.*") if path.suffix != ".pyc"]
    assert {str(path.relative_to(ROOT)) for path in files} - packed == set()
    assert "src/kdgp_bringup/launch/swarm.launch.py" in packed
    assert not [name for name in packed if name.startswith(".venv")]
