import numpy as np
import pytest

from kdgp_core import InputError
from kdgp_core.geometry.geo import to_local


@pytest.mark.parametrize(
    ("latitude", "east", "north"),  # metres in one degree on the WGS 84 ellipsoid
    [(0, 111_319, 110_574), (45, 78_847, 111_132), (-60, 55_800, 111_412)],
)
def test_a_degree_has_its_known_length(latitude, east, north):
    local = to_local([latitude, latitude + 1e-3], [10.001, 10], (latitude, 10))
    np.testing.assert_allclose(local, np.diag([east, north]) / 1000, atol=2e-3)


def test_the_date_line_is_no_edge():
    assert to_local(0, -179.9995, (0, 179.9995)) == pytest.approx((111.319, 0), abs=1e-3)


@pytest.mark.parametrize("latitude", [5130.5, np.nan])
def test_a_latitude_must_be_in_degrees(latitude):
    with pytest.raises(InputError, match="decimal degrees"):
        to_local(latitude, 0, (51, 0))
