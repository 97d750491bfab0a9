"""Where the camera of a `gui.config` shows a point."""

import math
import xml.etree.ElementTree as ET

import numpy as np
from scipy.spatial.transform import Rotation

TOOLBAR = 48  # pixels


def pixels_of(points, config):
    """Return the column and the row in the window of each x, y, z."""
    root = ET.fromstring(f"<config>{config}</config>")
    width, height = (int(root.findtext(f"window/{side}")) for side in ("width", "height"))
    pose = np.array(root.findtext(".//camera_pose").split(), float)
    ahead, left, up = Rotation.from_euler("xyz", pose[3:]).inv().apply(points - pose[:3]).T
    near, far = (float(root.findtext(f".//camera_clip/{end}")) for end in ("near", "far"))
    assert ((near < ahead) & (ahead < far)).all()
    focal = width / 2 / math.tan(math.radians(float(root.findtext(".//horizontal_fov"))) / 2)
    return (width / 2, (height + TOOLBAR) / 2) - focal * np.column_stack([left, up]) / ahead[
        :, None
    ]
