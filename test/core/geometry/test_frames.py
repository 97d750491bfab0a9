import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kdgp_core.geometry.frames import Frames


def test_frames_compose_as_scipys_rotations_do():
    rng = np.random.default_rng(0)
    frames, poses = Frames(), {"earth": (Rotation.identity(), np.zeros(3))}
    for parent, child in [("earth", "map"), ("earth", "odom"), ("odom", "base"), ("base", "tip")]:
        turn, shift = Rotation.from_quat(rng.normal(size=4)), rng.normal(size=3)
        frames.add(f"/{parent}", child, shift, turn.as_quat(), 5 if child == "base" else np.inf)
        above, origin = poses[parent]
        poses[child] = above * turn, origin + above.apply(shift)
    frames.add("odom", "base", (np.nan, 0, 0), (0, 0, 0, 1), 6)
    pose, when = frames.locate("tip", "map", now=6)
    expected = poses["map"][0].inv().apply(poses["tip"][1] - poses["map"][1])
    assert (*pose[:3, 3], when) == pytest.approx((*expected, 5))
    assert frames.locate("tip", "map", now=16) is None
    frames.add("tip", "odom", (0, 0, 0), (0, 0, 0, 1), np.inf)  # a loop
    assert frames.locate("tip", "map", now=6) is None
