import os

import pytest
from support.schedules import run_schedule

SCHEDULES = int(os.environ.get("KDGP_SCHEDULES", "100"))
LARGE_EVERY = 100 if SCHEDULES > 100 else 10  # a large one costs as much as ten small ones
NEVER_HEARD = 338, 991  # in these, a transmitter's silences all look like misses


@pytest.mark.parametrize("seed", sorted({*range(SCHEDULES), *NEVER_HEARD}))
@pytest.mark.slow
def test_every_live_sensor_ends_with_the_map_of_the_surviving_readings(seed):
    assert run_schedule(seed, large=seed % LARGE_EVERY == 0) < 1e-6
