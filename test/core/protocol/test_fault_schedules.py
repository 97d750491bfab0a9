import os

import pytest
from support.schedules import run_schedule


@pytest.mark.parametrize("seed", range(int(os.environ.get("KDGP_SCHEDULES", "40"))))
def test_every_live_sensor_ends_with_the_central_map(seed):
    assert run_schedule(seed) < 1e-6
