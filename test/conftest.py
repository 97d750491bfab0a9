"""Sort the tests, and keep their DDS traffic on this machine and apart from other runs'."""

import errno
import functools
import inspect
import os
import re
import socket
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent
DOMAINS = 100
NEEDS_ROS = 'pytest.importorskip("rclpy"'

sys.path[:0] = [str(TESTS), str(TESTS.parent)]  # for `support` and `benchmarks`


def pytest_configure(config):
    # This runs before any test module is imported, so before NumPy and rclpy read the environment.
    logs = tempfile.TemporaryDirectory(prefix="kdgp-ros-logs-", ignore_cleanup_errors=True)
    config.add_cleanup(logs.cleanup)
    config.addinivalue_line("markers", "nodes: skips without rclpy; marked automatically")
    config.addinivalue_line("markers", "slow: takes half a second or more; not in `make quick`")
    borrow_missing_packages()
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    os.environ.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_DOMAIN_ID=str(reserve_domain(config)),
        ROS_LOG_DIR=logs.name,
        ROS_PYTHON_CHECK_FIELDS="1",
        OPENBLAS_NUM_THREADS="1",
        OMP_NUM_THREADS="1",
        MKL_NUM_THREADS="1",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if needs_ros(item.function):
            item.add_marker("nodes")


@functools.cache
def needs_ros(test):
    """Tell whether the test, or its whole file, skips without rclpy."""
    source = inspect.getsource(inspect.getmodule(test))
    if NEEDS_ROS not in source:
        return False
    whole_file = re.search(rf"^(\w+ = )?{re.escape(NEEDS_ROS)}", source, re.MULTILINE)
    return bool(whole_file) or NEEDS_ROS in inspect.getsource(test)


def borrow_missing_packages():
    """Take from the checkout each package that is not on the path, for child processes too.

    `colcon test` provides only a package's dependencies, but tests also use packages above it.
    """
    for setup in sorted(TESTS.parent.glob("src/*/setup.py")):
        if find_spec(setup.parent.name) is None:
            sys.path.append(str(setup.parent))
            paths = [os.environ.get("PYTHONPATH"), str(setup.parent)]
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


def reserve_domain(config):
    """Return a DDS domain in 1..100 that no other pytest run holds until this one ends.

    The lock is an abstract socket name: like a domain, it belongs to the network namespace and
    not to a user or a folder, and the kernel frees it however the run ends.
    """
    # Starting from the process id keeps a run clear of the last one's lingering participants.
    domains = [1 + (os.getpid() + offset) % DOMAINS for offset in range(DOMAINS)]
    if sys.platform != "linux":
        return domains[0]
    lock = socket.socket(socket.AF_UNIX)
    config.add_cleanup(lock.close)
    for domain in domains:
        try:
            lock.bind(f"\0kdgp-test-domain-{domain}")
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
        else:
            return domain
    raise pytest.UsageError(f"all {DOMAINS} DDS domains are in use: wait for other test runs")


def real_surveys(name):
    """Return a folder of public surveys, which are not part of this repository."""
    folder = TESTS.parents[1] / "shared" / "data" / name
    if not folder.is_dir():
        pytest.skip(f"the real surveys are not at {folder}")
    return folder


@pytest.fixture(scope="session")
def wifi_rss():
    return real_surveys("wifi-rss")


@pytest.fixture(scope="session")
def campus():
    return real_surveys("campus")
