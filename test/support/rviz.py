"""Reads clouds and markers the way RViz does."""

import numpy as np

_TYPES = {6: "<u4", 7: "<f4"}  # PointField.UINT32 and FLOAT32


def read_cloud(cloud):
    assert len(cloud.data) == cloud.width * cloud.height * cloud.point_step
    layout = {
        "names": [field.name for field in cloud.fields],
        "formats": [_TYPES[field.datatype] for field in cloud.fields],
        "offsets": [field.offset for field in cloud.fields],
        "itemsize": cloud.point_step,
    }
    points = np.frombuffer(cloud.data, np.dtype(layout))
    assert all(points.dtype[axis] == np.float32 for axis in "xyz")
    return points


def points_of(markers, name):
    return [(p.x, p.y) for marker in markers.markers if marker.ns == name for p in marker.points]


def texts_of(markers):
    return [marker.text for marker in markers.markers if marker.text]
