"""What any world gets for the eye alone: the true field, its legend and the routers."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from kdgp_bringup.gazebo.floor import PIXELS, add_picture, write_field
from kdgp_bringup.gazebo.markers import BACKGROUND, ROUTER, Marker, Sizes, add_marker
from kdgp_bringup.gazebo.sdf import add_model
from kdgp_core.arrays import Floats
from kdgp_core.config.param_file import EVERY_NODE
from kdgp_core.kalman.grid import grid_axes
from kdgp_node.viewer.legend import ColourScale
from kdgp_node.viewer.palette import DARK, unpacked
from kdgp_node.viewer.settings import View
from kdgp_tools.processes.mobile import MobileSwarm
from kdgp_tools.processes.scenario import Scenario
from kdgp_tools.processes.swarm import viewer_process

_LEGEND_WIDTH = 0.7  # of the view
_LEGEND_INCHES = 10.0, 0.7


def add_scenery(
    world: Element, swarm: MobileSwarm, markers: Sequence[Marker], folder: Path
) -> ColourScale:
    """Add the scenery, with its pictures in `folder`, and return the floor's colour scale.

    `markers` are those that the world has already, for the legend.
    """
    scenario, stage = swarm.scenario, swarm.stage
    bounds = scenario.model.bounds
    sizes = Sizes.of_site(bounds, stage.robot_radius)
    field = scenario.source.truth(1, *grid_axes(bounds, PIXELS))
    assert field is not None  # a survey has none, and is refused
    scale = _colour_scale(scenario, field)
    write_field(folder / "floor.png", field, scale)
    add_picture(world, _free_name(world, "floor"), folder / "floor.png", bounds)
    for number, at in enumerate(swarm.routers):
        name = _free_name(world, f"router_{number}" if number else "router")
        add_marker(add_model(world, name, (*at, 0))[1], ROUTER, sizes)
    markers = [*markers, ROUTER] if swarm.routers else markers
    _write_legend(folder / "legend.png", scale, scenario.display.unit, markers)
    place = legend_bounds(bounds, sizes)
    add_picture(world, _free_name(world, "legend"), folder / "legend.png", place)
    return scale


def legend_bounds(bounds: Sequence[float], sizes: Sizes) -> tuple[float, float, float, float]:
    """Return where the legend lies, which is south of the site."""
    width = _LEGEND_WIDTH * sizes.view
    middle, top = (bounds[0] + bounds[2]) / 2, bounds[1] - sizes.marker
    depth = width * _LEGEND_INCHES[1] / _LEGEND_INCHES[0]
    return middle - width / 2, top - depth, middle + width / 2, top


def _colour_scale(scenario: Scenario, field: Floats) -> ColourScale:
    """Return RViz's scale. Where that follows the maps, this one follows the true field."""
    view = View.pick(viewer_process(scenario, {}).parameters[EVERY_NODE])
    if view.field_limits or scenario.model.is_papers:
        return ColourScale.of_panel("truth", scenario.model, view)
    return ColourScale.following("truth", field, None)


def _free_name(world: Element, name: str) -> str:
    taken = {child.get("name") or child.findtext("name", "").strip() for child in world}
    while name in taken:
        name += "_"
    return name


def _write_legend(path: Path, scale: ColourScale, unit: str, markers: Sequence[Marker]) -> None:
    width, height = _LEGEND_INCHES
    figure = Figure(figsize=_LEGEND_INCHES, dpi=120, facecolor=BACKGROUND)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    title = f"true field ({unit})" if unit else "true field"
    axes.text(1.9, 0.45, title, size=14, ha="right", va="center", parse_math=False)
    colours = unpacked(scale.colours(np.linspace(scale.low, scale.high, 256))) / 255
    axes.imshow(colours[None], extent=(2.1, 5.1, 0.33, 0.58), aspect="auto")
    for value, label in scale.ticks().items():
        x = np.interp(value, (scale.low, scale.high), (2.1, 5.1))
        axes.text(float(x), 0.15, label, size=13, ha="center", va="center")
    left = 5.7
    for marker in markers:
        corners = (left, 0.45) + 0.13 * np.array(marker.corners)
        axes.add_patch(Polygon(corners, facecolor=marker.colour, edgecolor=DARK))
        axes.text(left + 0.22, 0.45, marker.label, size=14, va="center")
        left += 0.65 + 0.1 * len(marker.label)
    figure.savefig(path)
