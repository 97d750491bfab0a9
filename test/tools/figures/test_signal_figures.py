"""The picture of a radio site, judged by its pixels and by where its lettering lands."""

import dataclasses
import itertools

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from support.plans import plan_of

from kdgp_core.estimator import ModelInUse, SiteMap
from kdgp_core.kalman.grid import grid_axes
from kdgp_core.settings import Display
from kdgp_survey import Survey
from kdgp_tools.figures import Scene, figure_of
from kdgp_tools.figures.serving import serving_colours, short_names, strongest_read
from kdgp_tools.figures.signal_layout import SignalLayout
from kdgp_tools.figures.style import DEAD_COLOURS, FIELD_COLOURS, INK, PAPER, house_style

FLOOR = (0, 0, 90, 15)


def make_scene(bounds=FLOOR, names=("west", r"$\east$"), unit="dBm"):
    """One falls from -40 in the west, the others from -50 in the east. The north is unknown."""
    x, y = grid_axes(bounds, 91)
    across, up = np.meshgrid(np.linspace(0, 1, len(x)), np.linspace(0, 1, len(y)))
    means = np.array([-40 - 100 * across, *[-150 + 100 * across] * (len(names) - 1)]).clip(-100)
    means[:, up > 0.7] = -70
    variances = np.broadcast_to(np.where(up > 0.7, 100.0, 1.0), means.shape)
    models = (ModelInUse(-70, 10, 5, 1, 1, -100),) * len(names)
    return Scene(SiteMap(x, y, means, variances, models), names, Display(unit=unit), "A site")


def drawn(scene):
    """Return the pixels, and the words and box of everything written."""
    written, draw = {}, Text.draw

    def spy(text, renderer):
        if text.get_visible() and text.get_text():
            written[id(text)] = text.get_text(), text.get_window_extent(renderer)
        draw(text, renderer)

    with house_style(), pytest.MonkeyPatch.context() as patch:
        figure = figure_of(scene)
        patch.setattr(Text, "draw", spy)
        figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255, list(written.values())


@pytest.mark.slow
def test_a_floor_shows_levels_dead_zones_servers_walls_and_what_is_unknown():
    walls = np.zeros((150, 900), bool)
    walls[:, 600:604] = True
    survey = Survey(np.array([(45.0, 7.5), (5, 7.5)]), np.array([[-np.inf] * 2, [-45, -np.inf]]))
    scene = dataclasses.replace(
        make_scene(),
        plan=plan_of(walls),
        survey=survey,
        routers={"west": (2, 2)},
        sensors=survey.positions,
        sensor_ids=[17, 23],
        length_unit="m",
    )
    pixels, written = drawn(scene)
    layout = SignalLayout(FLOOR, 4, 2)

    def shows(panel, x, y, colour, small=False):
        left, bottom, width, height = layout.panel(panel, small)
        row, column = np.multiply(
            pixels.shape[:2], (bottom + height * y / 15, left + width * x / 90)
        )
        return np.abs(pixels[int(row), int(column)] - to_rgb(colour)).max() < 0.11

    assert shows(0, 18, 4, FIELD_COLOURS(40 / 60)) and shows(0, 72, 4, FIELD_COLOURS(30 / 60))
    assert shows(1, 18, 4, DEAD_COLOURS(0.0)) and shows(1, 50, 4, DEAD_COLOURS(1.0))
    west, east = serving_colours(scene.maps)
    assert shows(2, 30, 1, west) and shows(2, 85, 1, east) and np.abs(west - east).max() > 0.3
    assert shows(0, 72, 4, FIELD_COLOURS(0.0), small=True)
    assert shows(1, 72, 4, FIELD_COLOURS(30 / 60), small=True)
    assert all(shows(panel, 18, 14, PAPER) for panel in range(3))
    assert all(shows(panel, 60.2, 4, INK) for panel in (0, 3))
    assert shows(0, 45, 7.5, "white") and not shows(0, 5, 7.5, "white")  # the cross of silence
    words = [text for text, _ in written]
    assert {"17", "23", "10 m", "not heard", "wall"} <= set(words)
    assert "Dead zones: 40% of the known area" in words
    assert (words.count("west"), words.count(r"$\east$")) == (3, 2)


@pytest.mark.slow
def test_a_panel_with_nothing_to_show_is_left_out():
    def titles(scene):
        with house_style():
            texts = {text.get_text().split(" ")[0] for text in figure_of(scene).findobj(Text)}
        return texts & {"Dead", "Serving", "Truth", "Each", "Estimated", "Network", "Survey"}

    assert titles(make_scene(names=[""])) == {"Dead"}
    assert titles(make_scene(unit="ppm")) == {"Serving", "Each"}
    assert titles(make_scene(names=[""], unit="ppm")) == {"Estimated"}


@pytest.mark.slow
def test_a_panel_of_one_flat_colour_gives_way_to_words():
    scene = make_scene(names=["loud", "off"])
    means = np.array(
        [-40 - np.indices(scene.maps.means[0].shape)[1] / 9, 0 * scene.maps.means[1] - 120]
    )
    maps = scene.maps._replace(means=means, variances=np.ones(means.shape))
    words = [text for text, _ in drawn(dataclasses.replace(scene, maps=maps))[1]]
    assert "loud serves everywhere; dead zones: none found" in words and "loud" in words
    assert not {"off", "Serving transmitter", "Dead zones: none found"} & set(words)


@pytest.mark.slow
def test_unknown_ground_alone_earns_no_panel_of_dead_zones():
    scene = make_scene(names=["loud"])
    means = np.where(scene.maps.variances > 1, -70.0, -40.0)
    means[0, 0, 0] = -74  # one cell in doubt does not show
    words = [
        text
        for text, _ in drawn(dataclasses.replace(scene, maps=scene.maps._replace(means=means)))[1]
    ]
    assert "loud; dead zones: none in the known 69%" in words and "covered" not in words


@pytest.mark.parametrize(("bounds", "count"), [((0, 0, 3000, 2800), 64), ((0, 0, 2, 80), 3)])
@pytest.mark.slow
def test_up_to_twelve_transmitters_are_named_and_no_words_collide(bounds, count):
    names = [f"02:00:00:00:00:{index:02x}" for index in range(count)]
    pixels, written = drawn(make_scene(bounds, names))
    named = [name for name in names if any(words.endswith(name[-3:]) for words, _ in written)]
    assert len(named) >= min(count, 12)
    for words, box in written:
        assert (box.min >= 0).all() and (box.max <= pixels.shape[1::-1]).all(), words
    for (first, box), (second, other) in itertools.combinations(written, 2):
        assert not box.overlaps(other), (first, second)


def test_a_transmitter_does_not_serve_where_only_others_were_listened_for():
    maps = make_scene().maps
    absent = np.array([np.broadcast_to(at, maps.means[0].shape) for at in (maps.x > 20, False)])
    scene = dataclasses.replace(make_scene(), maps=maps._replace(absent=absent))
    with house_style():
        figure = figure_of(scene)
    (panel,) = (axes for axes in figure.axes if "Serving transmitter" in str(axes.texts[:1]))
    row = panel.images[0].get_array()[3]
    west, between, east = (row[len(row) * x // 90] for x in (10, 30, 80))
    np.testing.assert_allclose([west, east], serving_colours(scene.maps))
    assert np.abs(between - west).max() > 0.2  # though the first is the stronger there


def test_a_weak_transmitters_reading_is_not_shown_as_the_strongest():
    levels = np.array([[-45, -90], [np.nan, -90], [-np.inf, -90], [np.nan, -55]])
    places = np.array([(5.0, 1), (5, 2), (5, 3), (85, 1)])
    shown = strongest_read(make_scene().maps, places, levels)
    np.testing.assert_array_equal(shown, [-45, np.nan, -90, -55])


def test_names_lose_only_whole_words_that_all_end_in():
    assert short_names(["AP1 RSS (dBm)", "AP11 RSS (dBm)"]) == ["AP1", "AP11"]
    assert short_names(["guest wifi", "wifi"]) == ["guest wifi", "wifi"]


def test_a_planned_transmitter_leaves_the_others_their_short_names():
    assert short_names(["AP1 RSS", "AP2 RSS", "new 1"]) == ["AP1", "AP2", "new 1"]
    assert short_names(["", "new 1"]) == ["transmitter", "new 1"]
