"""The picture of a radio site: how strong, where dead, served by whom, and each transmitter."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from kdgp_node.viewer.legend import std_unit
from kdgp_tools.figures.marks import Marks
from kdgp_tools.figures.panel import MARKS, Panel
from kdgp_tools.figures.scene import Scene, drawn_links
from kdgp_tools.figures.serving import draw_serving, serving_colours, strongest_read
from kdgp_tools.figures.signal_layout import SECTION
from kdgp_tools.figures.signal_page import FLAT, SignalPage, worth_showing
from kdgp_tools.figures.style import (
    DEAD_COLOURS,
    LINK,
    STD_COLOURS,
    caption,
    colour_scale,
    count,
    fit_text,
)


def signal_figure(scene: Scene) -> Figure:
    """Draw `scene`. A panel with nothing to show is left out."""
    several = len(scene.names) > 1
    wanted = {
        _draw_level: True,
        _draw_dead_zones: scene.has_dead_zones and not _is_all_alike(scene),
        _draw_serving: bool(np.ptp(scene.maps.serving()[scene.on_floor])),
        _draw_truth: scene.truth is not None,
        _draw_uncertainty: True,
    }
    drawers = [draw for draw, shown in wanted.items() if shown]
    small = len(worth_showing(scene)) * several
    page = SignalPage(scene, len(drawers), small)
    for index, draw in enumerate(drawers):
        draw(page, index)
    if small:
        _draw_each(page)
    return page.figure


def _is_all_alike(scene: Scene) -> bool:
    """Tell whether all mapped ground is as surely covered, or dead. Other panels fade the rest."""
    share = scene.dead_share()
    return share is None or (share in (0, 1) and bool(scene.dead_chance[scene.mapped].std() < FLAT))


def _verdict(scene: Scene) -> str:
    share, known = scene.dead_share(), scene.known_share()
    if share is None:
        return "unknown"
    if share:
        return f"{max(share, 0.01):.0%} of the {'area' if known > 0.995 else 'known area'}"
    return "none found" if known == 1 else f"none in the known {min(known, 0.99):.0%}"


def _draw_level(page: SignalPage, index: int) -> None:
    scene, several = page.scene, len(page.names) > 1
    title = "Strongest signal" if several else "Signal"
    title = caption(title if scene.is_signal else "Highest level", scene.display.unit)
    remark = f"the best of {len(page.names)} transmitters" if several else page.names[0]
    if several and not np.ptp(serving := scene.maps.serving()[scene.on_floor]):
        remark = f"{page.names[serving[0]]} serves everywhere"
    remark = remark or "the estimated mean"
    if scene.has_dead_zones and _is_all_alike(scene):
        remark += f"; dead zones: {_verdict(scene)}"
    panel, marks = page.panel(index, title, remark, page.scale)
    page.show_level(panel, scene.strongest.mean)
    panel.fade(page.known)
    if scene.survey is None:
        marks.sensors(scene.sensors, scene.sensor_ids)
    else:
        marks.readings(
            page.places, strongest_read(scene.maps, page.places, page.levels), page.scale
        )
    panel.scale_bar(scene.length_unit)


def _draw_dead_zones(page: SignalPage, index: int) -> None:
    remark = f"chance of nothing above {page.limit}"
    scale = ScalarMappable(Normalize(0, 1), DEAD_COLOURS)
    ticks = {0.0: "covered", 0.5: "50%", 1.0: "dead"}
    panel, _ = page.panel(index, f"Dead zones: {_verdict(page.scene)}", remark, scale, ticks)
    panel.image(page.scene.dead_chance, scale)
    panel.fade(page.known)


def _draw_serving(page: SignalPage, index: int) -> None:
    panel, marks = page.panel(index, "Serving transmitter", "the one that is strongest")
    draw_serving(panel, marks, page.scene.maps, page.names, page.known)
    panel.fade(page.known)


def _draw_truth(page: SignalPage, index: int) -> None:
    title = caption("Truth", page.scene.display.unit)
    panel, _ = page.panel(index, title, "the simulated field", page.scale)
    page.show_level(panel, np.asarray(page.scene.truth))


def _draw_uncertainty(page: SignalPage, index: int) -> None:
    scene, std = page.scene, np.sqrt(np.maximum(page.scene.strongest.variance, 0))
    scale, _ = colour_scale([np.zeros(1), std], STD_COLOURS)
    links, placed = drawn_links(scene.sensors, scene.links)
    network = f"; {count(placed, 'sensor')}, {count(len(links), 'link')}" if placed else ""
    title = caption("Uncertainty", std_unit(scene.display.unit))
    panel, marks = page.panel(index, title, f"std. deviation{network}", scale)
    panel.image(std, scale)
    lines = LineCollection(list(links - panel.origin), colors=LINK, lw=0.7, zorder=MARKS - 1)
    panel.axes.add_collection(lines, autolim=False)
    marks.sensors(scene.sensors, scene.sensor_ids)


def _draw_each(page: SignalPage) -> None:
    scene, layout = page.scene, page.layout
    shown = page.shown
    which = (
        "Each transmitter" if len(shown) == len(page.names) else f"The {len(shown)} that serve most"
    )
    page.write(layout.section + SECTION - 0.08, f"{which}, on the same scale", 12)
    knowledge, colours = scene.knowledge(), serving_colours(scene.maps)
    for slot, index in enumerate(shown):
        name = page.names[index]
        panel = Panel(page.figure, layout.panel(slot, small=True), *scene.maps[:2])
        page.show_level(panel, scene.maps.means[index])
        panel.fade(knowledge[index])
        panel.walls(scene.walls, page.small_ink)
        marks = Marks(panel)
        marks.silences(page.places, page.levels[:, index], 4.5)
        if name in page.routers:
            marks.routers({name: page.routers[name]}, named=False)
        marks.found([page.found[name]] if name in page.found else [], 7)
        chip = {"facecolor": colours[index], "lw": 0, "boxstyle": "round,pad=0.2"}
        title = panel.axes.set_title("", loc="left", size=9, pad=5, y=1, bbox=chip)
        fit_text(title, name, layout.small.pitch - 0.14)
