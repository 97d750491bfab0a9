import os

import pytest
from support.radios import COUNTRY, run


@pytest.fixture(scope="session", autouse=True)
def guest():
    if "KDGP_RADIOS" not in os.environ:
        pytest.skip("needs the simulated radios of `make test-radio`")
    run("iw", "reg", "set", COUNTRY)
