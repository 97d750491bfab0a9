import os

import pytest


@pytest.fixture(autouse=True)
def on_loopback(monkeypatch):
    if "KDGP_RELAY" not in os.environ:
        pytest.skip("needs the Gazebo and the relay of `make test-gazebo`")
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.delenv("GZ_PARTITION", raising=False)
