"""The parts of the viewer that need no ROS: parameters, colours, lettering and layout."""

import itertools

import numpy as np
import pytest

from kdgp_core.errors import InputError
from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.rviz_frame import display_origin
from kdgp_node.viewer.layout import PANELS, SceneLayout
from kdgp_node.viewer.legend import ColourScale, plain_names, plain_text, std_unit
from kdgp_node.viewer.picture import Picture
from kdgp_node.viewer.settings import View
from kdgp_tools.figures.style import FIELD_COLOURS, STD_COLOURS


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"sensor_ids": []}, "sensor_ids is empty"),
        ({"sensor_ids": [1, 2], "sensor": 0}, "no sensor 0"),
        ({"walls": [1, 2, 3]}, "walls has 3"),
        ({"router": [1]}, "router"),
        ({"placed": [0], "places": [1]}, "places"),
        ({"placed": [7], "places": [1, 2]}, "placed"),
        ({"window": [800, 600]}, "window"),
        ({"field_limits": [5, 5]}, "field_limits"),
        ({"std_limits": [2]}, "std_limits"),
    ],
)
def test_bad_parameters_are_named(values, cause):
    with pytest.raises(InputError, match=cause):
        View(**values)


@pytest.mark.parametrize(
    ("panel", "reference", "low", "high"),
    [("truth", FIELD_COLOURS, -75, -45), ("std", STD_COLOURS, 0, 5)],
)
def test_colours_follow_those_of_the_figures_over_the_priors_range(panel, reference, low, high):
    shares = np.linspace(-0.2, 1.2, 141)
    scale = ColourScale.of_panel(panel, Model(mean=-60, signal_std=5), View())
    packed = scale.colours(low + shares * (high - low))
    colours = np.column_stack([packed >> 16, packed >> 8 & 255, packed & 255]) / 255
    np.testing.assert_allclose(colours, reference(shares)[:, :3], atol=0.06)


def test_ticks_lie_on_the_scale_and_say_their_value():
    rng = np.random.default_rng(0)
    for _ in range(300):
        span = 10 ** rng.uniform(-9, 9)
        low = span * rng.uniform(-1000, 1000)
        ticks = ColourScale(low, low + span, "").ticks()
        assert 2 <= len(ticks) <= 5
        for value, label in ticks.items():
            assert low <= value <= low + span
            assert abs(float(label) - value) < 1e-6 * span


@pytest.mark.parametrize(
    ("words", "plain"),
    [("µg/m³", "ug/m3"), ("°C", "deg C"), ("é\n度", "e ?"), ("x" * 99, "xxxxxxx..."), (" ", "")],
)
def test_lettering_is_one_short_line_of_ascii(words, plain):
    assert plain_text(words, 10) == plain


def test_names_that_rviz_cannot_spell_stay_apart():
    assert list(plain_names(["lab", "厨房", "书房"]).values()) == ["lab", "#2 ??", "#3 ??"]


def test_only_a_site_far_from_zero_gets_another_origin():
    assert display_origin((-50, 200, -20, 210)) == (0, 0)
    assert display_origin((500_123.4, 5_400_321.7, 500_143.4, 5_400_331.7)) == (500_100, 5_400_300)


def test_a_scale_that_follows_the_data_holds_still_while_they_fit():
    first = ColourScale.following("mean", np.array([-88.2, np.nan, -41.0]), None)
    assert first[:2] == (-90, -40)
    assert ColourScale.following("mean", np.array([-83.0, -46.0]), first) is first
    assert ColourScale.following("mean", np.array([-88.0, -31.0]), first)[:2] == (-90, -30)
    assert ColourScale.following("mean", np.array([-62.0, -55.0]), first)[:2] == (-62, -55)
    assert ColourScale.following("std", np.array([2.0, 6.5]), None)[:2] == (0, 7)
    for flat in 0.0, -70.0, np.nan:
        assert len(ColourScale.following("mean", np.full(3, flat), None).ticks()) >= 2


def layout_of(sides, transmitters=(), **view):
    corner = np.array([500_000.0, 5_400_000.0])
    model = Model(bounds=(*corner, *(corner + sides)), transmitters=transmitters)
    return SceneLayout(model, Display(), View(**view))


@pytest.mark.parametrize("window", [(1280, 600), (1366, 700), (2560, 1400)])
@pytest.mark.parametrize("sides", [(10, 10), (30, 20), (1000, 2), (3, 400), (0.05, 0.02)])
def test_panels_lie_apart_in_the_window_and_a_point_on_each_leads_back_to_the_site(sides, window):
    layout = layout_of(sides, ("a", "b"), window=window)
    for first, second in itertools.combinations(layout.panels.values(), 2):
        assert (abs(first.centre - second.centre) > (first.sides + second.sides) / 2).any()
    for share in (0.0, 0.3, 1.0):
        place = layout.bounds[:2] + share * np.array(sides)
        np.testing.assert_allclose(layout.place("mean", place), place - layout.origin, atol=1e-6)
        for panel in PANELS:
            drawn = layout.place(panel, place)
            assert (abs(drawn - layout.focus) / layout.pixel < layout.viewport / 2).all()
            name, found = layout.on_site(drawn)
            assert name == panel and found == pytest.approx(place, rel=0, abs=1e-6)


@pytest.mark.parametrize("truth", [True, False])
@pytest.mark.parametrize("sides", [(10, 10), (30, 20)])
def test_the_panels_fill_most_of_the_window(sides, truth):
    layout = layout_of(sides, truth=truth)
    assert ("truth" in layout.panels) == truth
    filled = sum(panel.sides.prod() for panel in layout.panels.values()) / layout.pixel**2
    assert filled > 0.5 * layout.viewport.prod()


@pytest.mark.parametrize("side", [1, 10, 100, 2000, 10_000])
def test_the_camera_is_far_enough_for_rvizs_billboards_to_lie_flat(side):
    layout = layout_of((side, side))
    distance = 500 + layout.camera_lift
    assert distance - layout.height(-3) < 100_000  # RViz's far clipping plane
    tilt = np.arctan(np.hypot(*layout.viewport) / 2 * layout.pixel / distance)
    assert 1.03 * np.cos(tilt) > 1  # the cells still overlap
    assert layout.cell / 2 * np.sin(tilt) < layout.height(1)  # and cut through no other layer


def test_a_transmitter_does_not_serve_where_it_was_not_listened_for():
    picture = Picture(Model(transmitters=("loud", "faint")), Display(unit="dBm"), View())
    x = y = np.linspace(0, 10, 11)
    means = np.array([-40.0, -90.0])[:, None, None] + np.zeros((11, 11))
    absent = np.broadcast_to([[x > 4], [x < 0]], means.shape)
    models = (ModelInUse(-70, 10, 3, 2, 1, -95),) * 2
    picture.take_maps(SiteMap(x, y, means, np.ones_like(means), models, absent), 1)
    east = picture.layout.x > 4.5
    assert (picture.values["serving"] == east).all() and (picture.dead("mean") == east).all()


@pytest.mark.parametrize("unit", ["dBm", "dbm", "DBM"])
def test_a_signal_has_dead_zones_however_its_unit_is_capitalised(unit):
    assert Picture(Model(), Display(unit=unit), View()).has_dead_zones
    assert std_unit(unit) == "dB"
