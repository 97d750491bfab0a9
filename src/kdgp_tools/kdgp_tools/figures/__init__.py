"""Pictures of a run: the map as a PNG, and a changing field as a GIF. They need no display."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from kdgp_core.arrays import Floats
from kdgp_core.errors import InputError
from kdgp_tools.figures.scene import Frame, Scene
from kdgp_tools.figures.sheet import Sheet
from kdgp_tools.figures.signal_sheet import signal_figure
from kdgp_tools.figures.style import FIELD_COLOURS, INK, LINK, PAPER, STD_COLOURS, house_style

__all__ = ["MAX_FRAMES", "Frame", "Scene", "draw_animation", "draw_map", "draw_scene"]

MAX_FRAMES = 200
_FRAME_MS, _LAST_FRAME_MS = 150, 1500


def draw_scene(path: str | Path, scene: Scene) -> None:
    """Write a PNG of all that is known of a site, in the form that suits its field."""
    picture = io.BytesIO()
    with house_style():
        figure_of(scene).savefig(picture, format="png")
    _write(path, picture)


def figure_of(scene: Scene) -> Figure:
    """Lay `scene` out. Call this, and draw the figure, in the `house_style`."""
    if scene.is_signal or len(scene.names) > 1:
        return signal_figure(scene)
    frame, (places, levels) = scene.frame, scene.places()
    heard = np.isfinite(levels[:, 0])
    data = (places[heard], levels[heard, 0]) if len(places) else None
    sheet = Sheet([frame], scene.display.unit, scene.title, scene.length_unit, 140, data, scene)
    sheet.show(frame)
    return sheet.figure


def draw_map(
    path: str | Path,
    frame: Frame,
    unit: str,
    title: str,
    data: tuple[Floats, Floats] | None = None,
    length_unit: str = "",
) -> None:
    """Write a PNG of the truth, the mean, the standard deviation and the network.

    `data` is a survey's positions (n, 2) and values (n,), shown where there is no truth.
    A panel with nothing to show is left out.
    """
    picture = io.BytesIO()
    with house_style():
        sheet = Sheet([frame], unit, title, length_unit, dpi=140, data=data)
        sheet.show(frame)
        sheet.figure.savefig(picture, format="png")
    _write(path, picture)


def draw_animation(
    path: str | Path, frames: Sequence[Frame], unit: str, title: str, length_unit: str = ""
) -> None:
    """Write a looping GIF of the same panels, on colour scales that hold for all frames.

    More than `MAX_FRAMES` frames are thinned evenly, from the first to the last.
    """
    if not frames:
        raise InputError("there are no frames to animate; run at least one step")
    kept = np.linspace(0, len(frames) - 1, min(len(frames), MAX_FRAMES)).round().astype(int)
    frames = [frames[index] for index in kept]
    with house_style():
        first, *rest = _render(Sheet(frames, unit, title, length_unit, dpi=80), frames)
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    picture = io.BytesIO()
    first.save(picture, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    _write(path, picture)


def _render(sheet: Sheet, frames: Sequence[Frame]) -> Iterator[Image.Image]:
    """Axes and lettering take most of the time, so they are drawn once."""
    for artist in sheet.show(frames[0]):
        artist.set_visible(False)
    sheet.canvas.draw()
    background = sheet.canvas.copy_from_bbox(sheet.figure.bbox)
    palette = _palette()
    for frame in frames:
        sheet.canvas.restore_region(background)
        for artist in sheet.show(frame):
            artist.set_visible(True)
            sheet.figure.draw_artist(artist)
        image = Image.fromarray(np.asarray(sheet.canvas.buffer_rgba())).convert("RGB")
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)


def _palette() -> Image.Image:
    """One palette for all frames, so that a value keeps its colour."""
    blends = [("white", INK, 16), (PAPER, LINK, 6), (LINK, INK, 6)]
    colours = np.vstack(
        [
            *(np.linspace(to_rgb(start), to_rgb(end), steps) for start, end, steps in blends),
            FIELD_COLOURS(np.linspace(0, 1, 64))[:, :3],
            STD_COLOURS(np.linspace(0, 1, 48))[:, :3],
        ]
    )
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * colours).round().astype(np.uint8).tobytes())
    return palette


def _write(path: str | Path, picture: io.BytesIO) -> None:
    try:
        Path(path).write_bytes(picture.getvalue())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
