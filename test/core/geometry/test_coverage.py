import numpy as np
import pytest
from scipy.stats import norm
from support.plans import load_as_map_server

from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.estimator.coverage import Coverage, coverage_of, write_coverage
from kdgp_core.kalman.grid import grid_axes

MODEL = ModelInUse(-70, 10, 5, offset_std=3, noise_std=1, floor=-95)


def level(x, y):
    """Strong in the south-east, and dead in the north-west."""
    return -75 + 1.2 * (x + 15) - 2.0 * (y - 108)


def site_map(bounds, cells=100):
    x, y = grid_axes(bounds, cells)
    means = level(*np.meshgrid(x, y))[None]
    return SiteMap(x, y, means, np.full_like(means, 16.0), (MODEL,))


@pytest.mark.parametrize(
    "bounds", [(-30, 100, 0, 117.3), (-20, 90, -12.9, 130), (-30, 108, 0, 108.1)]
)
def test_the_written_map_loads_with_each_chance_in_its_place(tmp_path, bounds):
    coverage = coverage_of(site_map(bounds), -75)
    write_coverage(coverage, tmp_path)
    data, resolution, (left, bottom, yaw) = load_as_map_server(tmp_path / "coverage.yaml")
    assert data.tolist() == coverage.chance.tolist()
    assert (resolution, (left, bottom), yaw) == (*coverage[1:], 0)
    assert (
        left < bounds[0] and bounds[2] < left + resolution * data.shape[1] <= bounds[2] + resolution
    )
    assert bottom < bounds[1] and bounds[3] < bottom + resolution * data.shape[0]
    rows, columns = np.indices(data.shape) + 0.5
    x = np.minimum(left + resolution * columns, bounds[2])
    y = np.minimum(bottom + resolution * rows, bounds[3])
    assert data == pytest.approx(100 * norm.cdf(-75, level(x, y), 5), abs=0.6)
    assert (data[0, -1], data[-1, 0]) == (0, 100)


def test_every_chance_survives_the_image(tmp_path):
    write_coverage(Coverage(np.arange(101, dtype=np.int8)[None], 1e-5, (0.0, 0.0)), tmp_path)
    data, resolution, _ = load_as_map_server(tmp_path / "coverage.yaml")
    assert (data.tolist(), resolution) == ([list(range(101))], 1e-5)
