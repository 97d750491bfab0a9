"""Reads clouds and markers the way RViz does."""

import numpy as np

_FLOAT32 = 7


def read_cloud(cloud):
    assert len(cloud.data) == cloud.width * cloud.height * cloud.point_step
    assert {field.datatype for field in cloud.fields} == {_FLOAT32}  # colours too, for Select
    layout = {
        "names": [field.name for field in cloud.fields],
        "formats": ["<u4" if field.name.startswith("rgb") else "<f4" for field in cloud.fields],
        "offsets": [field.offset for field in cloud.fields],
        "itemsize": cloud.point_step,
    }
    return np.frombuffer(cloud.data, np.dtype(layout))


def points_of(markers, name):
    return [(p.x, p.y) for marker in markers.markers if marker.ns == name for p in marker.points]


def texts_of(markers):
    return [marker.text for marker in markers.markers if marker.text]
