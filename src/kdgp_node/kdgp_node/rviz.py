"""Maps and networks as standard messages that RViz can draw."""

from array import array
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from kdgp_core.arrays import Floats, Ints
from kdgp_core.kalman.filter import GridMap
from kdgp_node.rviz_frame import Origin, view_frame

Colour = tuple[float, float, float]
WHITE: Colour = (1.0, 1.0, 1.0)
LINK_COLOUR: Colour = (0.62, 0.66, 0.72)


def map_cloud(estimate: GridMap, header: Header, origin: Origin = (0.0, 0.0)) -> PointCloud2:
    """Return a flat cloud with the channels `mean`, `variance` and `std`.

    With an `origin` other than zero, the cloud is drawn from there, in the view frame.
    """
    x, y, mean, variance = estimate
    channels = {"mean": mean, "variance": variance, "std": np.sqrt(np.maximum(variance, 0.0))}
    x, y = np.meshgrid(x - origin[0], y - origin[1])
    return grid_cloud(_drawn_from(origin, header), x, y, 0.0, channels)


def network_markers(
    positions: Mapping[int, tuple[float, float]],
    links: Iterable[tuple[int, int]],
    header: Header,
    scale: float,
    origin: Origin = (0.0, 0.0),
) -> MarkerArray:
    """Return sensors as spheres `scale` wide, and links as lines, drawn like `map_cloud`.

    A sensor with no finite position is left out, with its links.
    """
    header = _drawn_from(origin, header)
    placed = {
        sensor: (x - origin[0], y - origin[1], scale / 2)
        for sensor, (x, y) in positions.items()
        if np.isfinite([x, y]).all()
    }
    pairs = sorted({(min(link), max(link)) for link in links if placed.keys() >= set(link)})
    ends = [placed[sensor] for pair in pairs for sensor in pair]
    return MarkerArray(
        markers=[
            marker(header, "sensors", Marker.SPHERE_LIST, list(placed.values()), scale, WHITE),
            marker(header, "links", Marker.LINE_LIST, ends, scale / 5, LINK_COLOUR),
        ]
    )


def grid_cloud(
    header: Header, x: Floats, y: Floats, z: float, channels: Mapping[str, Floats | Ints]
) -> PointCloud2:
    """Return a cloud with a point per cell of `x`, `y` and `channels`, which share a 2-D shape.

    All travel as FLOAT32. Whole numbers are packed colours and keep their bits, as RViz expects.
    """
    columns = {"x": x, "y": y, "z": np.array(float(z)), **channels}
    whole = {name for name, values in channels.items() if values.dtype.kind in "iu"}
    points = np.empty(x.shape, [(n, "<u4" if n in whole else "<f4") for n in columns])
    fields = []
    for index, (name, values) in enumerate(columns.items()):
        points[name] = values
        fields.append(PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1))
    return PointCloud2(
        header=header,
        height=x.shape[0],
        width=x.shape[1],
        fields=fields,
        point_step=points.itemsize,
        row_step=points.itemsize * x.shape[1],
        data=array("B", points.tobytes()),
        is_dense=True,
    )


def marker(
    header: Header,
    name: str,
    kind: int,
    points: Sequence[Sequence[float]],
    size: float,
    colour: Colour,
) -> Marker:
    """Return spheres, squares or lines through `points` (x, y, z). No points clears the marker."""
    return Marker(
        header=header,
        ns=name,
        type=kind,
        scale=Vector3(x=float(size), y=float(size), z=float(size)),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
        points=[Point(x=float(x), y=float(y), z=float(z)) for x, y, z in points],
    )


def _drawn_from(origin: Origin, header: Header) -> Header:
    if not any(origin):
        return header
    return Header(stamp=header.stamp, frame_id=view_frame(header.frame_id))
