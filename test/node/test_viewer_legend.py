"""The parts of the viewer that need no ROS: parameters, colours, lettering and layout."""

import numpy as np
import pytest

from kdgp_core.errors import InputError
from kdgp_core.model import Model
from kdgp_node.rviz_frame import display_origin
from kdgp_node.viewer.layout import PANELS, Layout
from kdgp_node.viewer.legend import ColourScale, plain_text
from kdgp_node.viewer.settings import View
from kdgp_tools.figures.style import FIELD_COLOURS, STD_COLOURS


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"sensor_ids": []}, "sensor_ids is empty"),
        ({"sensor_ids": [1, 2], "sensor": 0}, "no sensor 0"),
        ({"walls": [1, 2, 3]}, "walls has 3"),
        ({"router": [1]}, "router"),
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


def test_only_a_site_far_from_zero_gets_another_origin():
    assert display_origin((-50, 200, -20, 210)) == (0, 0)
    assert display_origin((500_123.4, 5_400_321.7, 500_143.4, 5_400_331.7)) == (500_100, 5_400_300)


@pytest.mark.parametrize("sides", [(10, 10), (30, 20), (1000, 2), (3, 400), (0.05, 0.02)])
def test_panels_lie_apart_and_a_point_on_each_leads_back_to_the_site(sides):
    corner = np.array([500_000.0, 5_400_000.0])
    layout = Layout((*corner, *(corner + sides)), 100)
    assert not layout.shift("mean").any()
    assert (abs(layout.shift("std")) > sides).any()
    for share in (0.0, 0.3, 1.0):
        place = corner + share * np.array(sides)
        for panel in PANELS:
            drawn = place - layout.origin + layout.shift(panel)
            np.testing.assert_allclose(layout.on_site(drawn), place, rtol=0, atol=1e-6)
