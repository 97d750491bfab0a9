"""map.tif as GDAL reads it."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from kdgp_core.geometry.geo import to_degrees, to_local
from kdgp_core.kalman.filter import GridMap
from kdgp_tools.runs.geotiff import write_geotiff

# Zurich, Sydney, Svalbard, and Fiji on the antimeridian.
ORIGINS = [(47.37, 8.54), (-33.87, 151.21), (78.2, 15.6), (-16.8, 179.99)]


@pytest.mark.parametrize("origin", [*ORIGINS, (0, 0), (89.5, -70)])
def test_metres_go_back_to_the_same_degrees(origin):
    degrees = np.add(origin, np.random.default_rng(0).uniform(-0.4, 0.4, (50, 2))).T
    np.testing.assert_allclose(to_degrees(*to_local(*degrees, origin), origin), degrees, atol=1e-10)


@pytest.mark.skipif(not shutil.which("gdallocationinfo"), reason="GDAL's programs are missing")
@pytest.mark.parametrize("origin", ORIGINS[1:])
@pytest.mark.slow
def test_gdal_finds_each_value_at_its_place(tmp_path, origin):
    pytest.importorskip("tifffile")
    x, y = np.linspace(-200, 30_000, 101), np.linspace(-100, 20_000, 68)
    east, north = np.meshgrid(x, y)
    path = tmp_path / "map.tif"
    write_geotiff(path, GridMap(x, y, east, (north + 100) ** 2), origin, "µ<g>")
    for turn in (0.001, 0.001), (0.17, 0.25), (0.16, 0.002):
        latitude, longitude = np.add(origin, turn)
        command = ["gdallocationinfo", "-valonly", "-geoloc", path, str(longitude), str(latitude)]
        found = np.array(subprocess.check_output(command).split(), dtype=float) - (0, 100)
        np.testing.assert_allclose(found, to_local(latitude, longitude, origin), atol=55)
    info = json.loads(subprocess.check_output(["gdalinfo", "-json", path]))
    assert 'ID["EPSG",4326]' in info["coordinateSystem"]["wkt"]
    assert [(band["description"], band["unit"], band["noDataValue"]) for band in info["bands"]] == [
        ("mean", "µ<g>", "NaN"),
        ("standard deviation", "µ<g>", "NaN"),
    ]
