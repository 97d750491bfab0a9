"""A map as a GeoTIFF in WGS 84, which any GIS can place."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from kdgp_core.geometry.geo import to_degrees, to_local
from kdgp_core.kalman.filter import GridMap
from kdgp_node.viewer.legend import std_unit
from kdgp_tools.figures.style import plain

_PIXELS_PER_CELL, _MOST_PIXELS = 3, 2000
# Tags of OGC GeoTIFF 1.1, and two of GDAL's.
_PIXEL_SCALE, _TIEPOINT, _GEO_KEYS, _GDAL_METADATA, _GDAL_NODATA = 33550, 33922, 34735, 42112, 42113
_WGS_84 = (
    *(1, 1, 0, 3),  # the version, and three keys:
    *(1024, 0, 1, 2),  # coordinates are geographic,
    *(1025, 0, 1, 1),  # a pixel is an area,
    *(2048, 0, 1, 4326),  # and this is the EPSG code
)


def write_geotiff(path: Path, estimate: GridMap, origin: Sequence[float], unit: str) -> None:
    """Write the mean and the standard deviation as two bands. (0, 0) lies at `origin`."""
    import tifffile  # only a survey in degrees needs it

    x, y, mean, variance = estimate
    # Meridians converge, so the site is no rectangle in degrees, and must be resampled.
    latitude, longitude = to_degrees(*np.meshgrid(x, y), origin)
    rows, columns = (min(_PIXELS_PER_CELL * len(axis), _MOST_PIXELS) for axis in (y, x))
    north, west = latitude.max(), longitude.min()
    height, width = np.ptp(latitude) / rows, np.ptp(longitude) / columns
    east, up = to_local(
        north - height * (np.arange(rows)[:, None] + 0.5),
        west + width * (np.arange(columns) + 0.5),
        origin,
    )
    cells = (up - y[0]) / (y[1] - y[0]), (east - x[0]) / (x[1] - x[0])
    bands = [map_coordinates(b, cells, order=1, cval=np.nan) for b in (mean, np.sqrt(variance))]
    tags = [
        (_PIXEL_SCALE, "d", 3, (width, height, 0.0), True),
        (_TIEPOINT, "d", 6, (0.0, 0.0, 0.0, west, north, 0.0), True),
        (_GEO_KEYS, "H", len(_WGS_84), _WGS_84, True),
        (_GDAL_METADATA, "s", 0, _band_names(plain(unit)), True),
        (_GDAL_NODATA, "s", 0, "nan", True),
    ]
    tifffile.imwrite(
        path,
        np.array(bands, np.float32),
        photometric="minisblack",
        planarconfig="separate",
        metadata=None,
        extratags=tags,
    )


def _band_names(unit: str) -> str:
    root = ET.Element("GDALMetadata")
    for band, words in enumerate([("mean", unit), ("standard deviation", std_unit(unit))]):
        for role, text in zip(("description", "unittype"), words, strict=True):
            item = ET.SubElement(root, "Item", name=role.upper(), sample=str(band), role=role)
            item.text = text
    return ET.tostring(root).decode()
