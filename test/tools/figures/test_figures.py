"""Figures are judged by their pixels, and by where their lettering lands."""

import itertools
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.text import Text
from PIL import Image, ImageSequence

from kdgp_core.errors import InputError
from kdgp_core.kalman.filter import GridMap
from kdgp_core.kalman.grid import grid_axes
from kdgp_tools import figures
from kdgp_tools.figures import Frame, draw_animation, draw_map
from kdgp_tools.figures.layout import Layout
from kdgp_tools.figures.sheet import Sheet
from kdgp_tools.figures.style import FIELD_COLOURS, STD_COLOURS, house_style

SQUARE = (0, 0, 10, 10)
UTM = (500_120, 5_400_310, 500_150, 5_400_330)


def make_frame(bounds=SQUARE, sensors=5, step=1, peak=10.0):
    """The truth rises from 0 to `peak` with x, the mean half as far, and std from 0 to 2 with y."""
    x, y = grid_axes(bounds, 40)
    across, up = np.meshgrid(np.linspace(0, 1, len(x)), np.linspace(0, 1, len(y)))
    positions = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (sensors, 2))
    estimate = GridMap(x, y, peak * across / 2, (2 * up) ** 2)
    return Frame(step, estimate, peak * across, positions, list(itertools.pairwise(range(sensors))))


def share_of_scale(image, box, across, up, colours=FIELD_COLOURS):
    """Read the colour at a place in a panel or bar, and return where on the scale it lies."""
    left, bottom, width, height = box
    pixel = (left + across * width) * image.width, (1 - bottom - up * height) * image.height
    colour = np.array(image.convert("RGB").getpixel(tuple(map(int, pixel)))) / 255
    distances = np.linalg.norm(colours(np.arange(256))[:, :3] - colour, axis=1)
    assert distances.min() < 0.03
    return pytest.approx(distances.argmin() / 255, abs=0.025)


def lettering(frame, unit="dBm", title="A run", data=None):
    """Return the sheet's box, and the words and box of everything written on it."""
    with house_style():
        sheet = Sheet([frame], unit, title, "m", 60, data)
        sheet.show(frame)
        written, draw = {}, Text.draw

        def spy(text, renderer):
            if text.get_visible() and text.get_text():
                written[id(text)] = text.get_text(), text.get_window_extent(renderer)
            draw(text, renderer)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Text, "draw", spy)
            sheet.canvas.draw()
    return sheet.figure.bbox, list(written.values())


def words_on(frame, **options):
    return {words for words, _ in lettering(frame, **options)[1]}


@pytest.mark.parametrize("bounds", [SQUARE, UTM, (0, 0, 200, 20)])
@pytest.mark.slow
def test_truth_and_mean_share_a_scale_and_north_is_up(tmp_path, bounds):
    draw_map(tmp_path / "map.png", make_frame(bounds), "dBm", "A run")
    layout = Layout.for_site(bounds, 4)
    with Image.open(tmp_path / "map.png") as image:
        assert share_of_scale(image, layout.panel(0), 0.8, 0.5) == 0.8
        assert share_of_scale(image, layout.panel(1), 0.8, 0.5) == 0.4
        assert share_of_scale(image, layout.panel(2), 0.5, 0.7, STD_COLOURS) == 0.7
        assert share_of_scale(image, layout.bar(1, shared=True), 0.3, 0.5) == 0.3


@pytest.mark.slow
def test_survey_data_is_drawn_on_the_means_scale(tmp_path):
    data = np.array([(2.0, 3.0), (7.0, 8.0)]), np.array([20.0, 5.0])
    draw_map(tmp_path / "map.png", make_frame()._replace(truth=None), "", "", data)
    layout = Layout.for_site(SQUARE, 4)
    with Image.open(tmp_path / "map.png") as image:
        assert share_of_scale(image, layout.panel(0), 0.7, 0.8) == 0.25
        assert share_of_scale(image, layout.panel(1), 0.8, 0.5) == 0.2


@pytest.mark.slow
def test_panels_and_captions_follow_what_is_known():
    frame = make_frame()
    frame.positions[4] = np.nan
    full = words_on(frame._replace(links=[(0, 1), (1, 0), (3, 4)]))
    assert {
        "Truth",
        "Network",
        "Field (dBm)",
        "Std. deviation (dB)",
        "x (m)",
        "4 sensors, 1 link",
    } <= full
    saved = words_on(make_frame(sensors=0)._replace(truth=None))
    assert "Estimated mean" in saved and not saved & {"Truth", "Survey data", "Network"}
    assert {"x − 500,100 (m)", "y − 5,400,300 (m)"} <= words_on(make_frame(UTM))
    assert "not to scale, step 1" in words_on(make_frame((0, 0, 1000, 2)))


@pytest.mark.parametrize(
    ("bounds", "sensors", "peak"),
    [
        (SQUARE, 2000, 1e-7),
        (SQUARE, 1, 0.0),
        (UTM, 30, 250_000.0),
        ((0, 0, 1000, 2), 10, 0.003),
        ((-3, 0, 0, 40), 10, 1e9),
        ((480_000, 5_400_000, 500_000, 5_420_000), 10, -90.0),
    ],
)
def test_lettering_stays_on_the_sheet_and_apart(bounds, sensors, peak):
    frame = make_frame(bounds, sensors, step=123_456, peak=peak)
    page, written = lettering(frame, unit="a long unit " * 9, title="A long title " * 40)
    for words, box in written:
        assert page.contains(*box.min) and page.contains(*box.max), words
    for (first, box), (second, other) in itertools.combinations(written, 2):
        assert not box.overlaps(other), (first, second)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", [r"$\frac$ 5%_^", "温度 °C", "a\x00b\n\udcff"])
@pytest.mark.slow
def test_odd_text_stays_text_whatever_the_users_settings(tmp_path, text):
    with mpl.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        draw_map(tmp_path / "theirs.png", make_frame(), text, text, length_unit=text)
        assert mpl.rcParams["text.usetex"]
    draw_map(tmp_path / "ours.png", make_frame(), text, text, length_unit=text)
    assert (tmp_path / "theirs.png").read_bytes() == (tmp_path / "ours.png").read_bytes()


@pytest.mark.slow
def test_an_animation_keeps_one_scale_and_its_first_and_last_frame(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "MAX_FRAMES", 3)
    frames = [make_frame(step=step, peak=2.0 * step) for step in range(1, 6)]
    draw_animation(tmp_path / "map.gif", frames, "dBm", "A run")
    truth = Layout.for_site(SQUARE, 4).panel(0)
    with Image.open(tmp_path / "map.gif") as gif:
        shares = [share_of_scale(image, truth, 0.9, 0.5) for image in ImageSequence.Iterator(gif)]
        assert gif.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert shares == [0.18, 0.54, 0.9]


@pytest.mark.slow
def test_a_brief_peak_does_not_dim_the_animation(tmp_path):
    frames = [make_frame(step=step) for step in (1, 2)]
    frames[1].truth[3, 3] = 18.0
    draw_animation(tmp_path / "map.gif", frames, "dBm", "A run")
    with Image.open(tmp_path / "map.gif") as gif:
        assert share_of_scale(gif, Layout.for_site(SQUARE, 4).panel(0), 0.9, 0.5) == 0.9


def test_bad_input_is_named(tmp_path):
    with pytest.raises(InputError, match="no frames"):
        draw_animation(tmp_path / "map.gif", [], "", "")
    with pytest.raises(InputError, match=r"cannot write .*absent"):
        draw_map(tmp_path / "absent" / "map.png", make_frame(), "", "")


@pytest.mark.slow
def test_figures_need_neither_pyplot_nor_ros():
    code = "import sys, kdgp_tools.figures; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "matplotlib.figure" in loaded
    assert not {"matplotlib.pyplot", "rclpy", "std_msgs"} & set(loaded)
