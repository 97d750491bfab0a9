import math
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from support.plans import load_as_map_server, plan_of, write_plan

from kdgp_core.errors import InputError
from kdgp_core.geometry.plan_file import read_floor_plan
from kdgp_core.geometry.walls import Walls

CORNER = [[0, 255, 255], [255, 255, 205]]  # a wall at the top left, unknown at the bottom right


@pytest.mark.parametrize("negate", [0, 1, True])
@pytest.mark.parametrize("mode", ["trinary", "scale", "raw"])
def test_every_grey_means_what_it_does_to_map_server(tmp_path, mode, negate):
    greys = np.tile(np.arange(256), (3, 1))
    alphas = np.repeat([[255], [254], [0]], 256, axis=1)
    path = write_plan(tmp_path, np.dstack([greys, alphas]), mode=mode, negate=negate)
    assert read_floor_plan(path).occupancy.tolist() == load_as_map_server(path)[0].tolist()


def test_the_origin_is_the_lower_left_corner_and_the_plan_turns_about_it(tmp_path):
    plan = read_floor_plan(write_plan(tmp_path, CORNER, resolution=2, origin=[10, 20, math.pi / 2]))
    assert plan.bounds == (6, 20, 10, 26)
    assert plan.occupancy_at([(7, 21), (9, 25), (9, 21), (11, 21)]).tolist() == [100, -1, 0, -1]
    assert (255 * plan.picture(plan.bounds, 3)).tolist() == [[255, 0], [0, 0], [0, 50]]


@pytest.mark.parametrize(("yaw", "warnings"), [(0, 0), (-0.3, 1)])
def test_a_yaw_is_warned_of_once(tmp_path, caplog, yaw, warnings):
    path = write_plan(tmp_path, CORNER, origin=[1, 2, yaw])
    read_floor_plan(path), read_floor_plan(path)
    assert caplog.text.count("yaw of -0.3, which kdgp applies and Nav2 ignores") == warnings
    assert len(caplog.records) == warnings


@pytest.mark.parametrize(
    ("name", "mode"),
    [("a.pgm", "L"), ("a.bmp", "RGB"), ("a.gif", "P"), ("a.png", "RGBA"), ("a.png", "I;16")],
)
def test_a_bare_image_of_any_kind_starts_at_zero(tmp_path, name, mode):
    image = Image.fromarray(np.array(CORNER, np.uint8)).convert(mode.replace("I;16", "L"))
    if mode == "I;16":
        image = Image.fromarray(257 * np.array(CORNER, np.uint16))
    image.save(tmp_path / name)
    plan = read_floor_plan(tmp_path / name, 0.5)
    assert plan.occupancy.tolist() == [[0, 0, -1], [100, 0, 0]]
    assert plan.bounds == (0, 0, 1.5, 1)


def test_a_bare_drawing_on_a_clear_background_lies_on_paper(tmp_path):
    Image.fromarray(np.array([[(0, 0, 0, 255), (0, 0, 0, 0)]], np.uint8)).save(tmp_path / "a.png")
    plan = read_floor_plan(tmp_path / "a.png", 1)
    assert (plan.occupancy.tolist(), plan.ink.tolist()) == ([[100, 0]], [[255, 0]])


@pytest.mark.parametrize("cells", [7, 33, 100, 450])
def test_a_small_picture_keeps_every_thin_line(cells):
    for column in range(0, 300, 13):
        plan = plan_of(np.tile(np.arange(300) == column, (200, 1)))
        assert plan.picture(plan.bounds, cells).max(axis=1).min() == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"image": "gone.png"}, "gone.png.*check the path"),
        ({"image": "plan.yaml"}, "not a picture"),
        ({"resolution": None}, "no resolution"),
        ({"resolution": -1}, "resolution is -1"),
        ({"origin": [1, 2]}, "x, y, yaw"),
        ({"mode": "binary"}, "trinary, scale, raw"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, values, message):
    with pytest.raises(InputError, match=message):
        read_floor_plan(write_plan(tmp_path, CORNER, **values))


def test_a_missing_scale_a_second_scale_a_cut_image_and_a_huge_one_are_refused(tmp_path):
    path = write_plan(tmp_path, CORNER)
    with pytest.raises(InputError, match="metres per pixel"):
        read_floor_plan(tmp_path / "plan.png")
    with pytest.raises(InputError, match="only with a bare image"):
        read_floor_plan(path, 0.5)
    for side, message in (50, "save the picture again"), (7000, "pixels"), (70000, "pixels"):
        (tmp_path / "a.pgm").write_bytes(b"P5\n%d %d\n255\nabc" % (side, side))
        with pytest.raises(InputError, match=message):
            read_floor_plan(tmp_path / "a.pgm", 1)


@pytest.mark.slow
def test_pillow_is_not_imported_until_a_plan_is_read():
    modules = "kdgp_core.geometry.plan_file, kdgp_core.estimator.coverage, kdgp_core.geometry.walls"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('PIL' in sys.modules)"], check=True
    )


@pytest.mark.parametrize("seed", range(4))
def test_gaps_to_occupied_cells_equal_those_to_their_four_sides(seed):
    rng = np.random.default_rng(seed)
    occupied = rng.random((60, 90)) < 0.004
    occupied[20:24, 30:45] = True
    plan = plan_of(occupied, 0.25, (3, -2, rng.uniform(-3, 3)))
    ring = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    corners = plan.to_site(np.argwhere(occupied)[:, None, ::-1] + ring)
    sides = Walls(np.concatenate([corners[:, :-1], corners[:, 1:]], axis=-1).ravel())
    starts = plan.to_site(rng.uniform(-10, 100, (600, 2)))
    ends = starts + rng.normal(size=(600, 2)) * rng.choice([0, 0.1, 2, 20], (600, 1))
    expected = np.where(plan.occupancy_at(starts) == 100, 0, sides.gap(starts, ends))
    assert 0 < np.count_nonzero(expected) < 600
    assert Walls((), plan).gap(starts, ends) == pytest.approx(expected, abs=1e-9)


def test_listed_walls_add_to_the_plan_and_an_empty_plan_has_none():
    points = np.array([(0.5, 0.5), (2.0, 0.5), (4.5, 0.5)])
    assert Walls((5, 0, 5, 1), plan_of([[1]], 1)).distance(points).tolist() == [0, 1, 0.5]
    assert Walls((), plan_of([[1]], 1)).gap(points[1], points[:1]).tolist() == [0]
    assert np.isinf(Walls((), plan_of([[0]], 1)).distance(points)).all()
