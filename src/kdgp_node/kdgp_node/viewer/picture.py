"""What the viewer has to show: one sensor's maps, the truth, and the scales that fit them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdgp_core.arrays import Floats
from kdgp_core.estimator import Location, SiteMap
from kdgp_core.geometry.bounds import within
from kdgp_core.geometry.resample import resample
from kdgp_core.kalman.filter import GridMap
from kdgp_core.model import Model
from kdgp_core.settings import Display
from kdgp_node.viewer.layout import SceneLayout
from kdgp_node.viewer.legend import ColourScale, plain_names
from kdgp_node.viewer.settings import View

_MOST_FOUND = 12  # any more, and their circles hide the map


class Picture:
    """`values` holds what each panel shows, on the layout's cells, once there is something."""

    def __init__(self, model: Model, display: Display, view: View) -> None:
        self.model, self.display, self.view = model, display, view
        self.layout = SceneLayout(model, display, view)
        self.unit = display.unit
        self.labels = plain_names(model.names)
        # One that stands off the site would be drawn on another panel.
        self.transmitter_places = {
            name: place
            for name, place in view.transmitter_places(model).items()
            if self.is_on_site(place)
        }
        self.sensor = self.source = view.chosen  # whose maps are asked for, and whose are here
        self.is_stale = False
        self.values: dict[str, Floats] = {}
        self.steps: dict[str, int] = {}
        self.dead_chances: dict[str, Floats] = {}  # of the panels that show dead zones
        self._maps: SiteMap | None = None
        self._locations: dict[str, Location] = {}
        self._followed: dict[str, ColourScale] = {}

    def take_maps(self, maps: SiteMap, step: int) -> None:
        """Take the sensor's maps. Raise ValueError if they do not fit their grid."""
        means = self._resampled(maps, maps.means)
        variances = self._resampled(maps, np.sqrt(np.maximum(maps.variances, 0.0))) ** 2
        absent = None
        if maps.absent is not None:
            share = self._resampled(maps, maps.absent.astype(float))
            absent = share > np.maximum(share.min(axis=0), 0.5)  # never all at once
        self._maps = SiteMap(self.layout.x, self.layout.y, means, variances, maps.models, absent)
        self.steps["mean"], self.source = step, self.sensor
        self.select()

    def take_truth(self, truth: GridMap, step: int) -> None:
        """Take the true field. Raise ValueError if it does not fit its grid."""
        self.values["truth"], self.steps["truth"] = self._resampled(truth, truth.mean), step

    def take_locations(self, locations: dict[str, Location]) -> None:
        """Take the sensor's transmitters. One without a radius was given, not found."""
        self._locations = {
            name: at
            for name, at in locations.items()
            if name in self.labels and at.radius > 0 and np.isfinite(at).all()
        }

    def found(self) -> dict[str, Location]:
        """Return the found transmitters to draw: the view's, then those that serve most."""
        serving = self.values.get("serving", np.empty(0))

        def rank(name: str) -> tuple[bool, int]:
            served = np.count_nonzero(serving == self.model.names.index(name))
            return name != self.view.transmitter, -int(served)

        names = sorted(self._locations, key=rank)[:_MOST_FOUND]
        return {name: self._locations[name] for name in names}

    def found_places(self) -> dict[str, tuple[float, float]]:
        """Return the places of those that were found on the site."""
        return {name: at[:2] for name, at in self.found().items() if self.is_on_site(at[:2])}

    def is_on_site(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Tell which of `points` (..., 2) lie within the bounds."""
        return within(self.model.bounds, points)

    def forget_maps(self) -> None:
        """Wait for another sensor's maps."""
        self._maps, self.dead_chances, self._locations = None, {}, {}
        for panel in "mean", "std", "serving":
            self.values.pop(panel, None)
        self.steps.pop("mean", None)

    def select(self) -> None:
        """Show the view's transmitter, or the strongest."""
        if (maps := self._maps) is None:
            return
        threshold = self.display.coverage_threshold
        if "serving" in self.layout.panels:
            self.values["serving"] = np.where(np.isnan(maps.means[0]), np.nan, maps.serving())
            if self.has_dead_zones:
                self.dead_chances["serving"] = maps.dead_chance(threshold)
        if self.view.transmitter:
            index = self.model.names.index(self.view.transmitter)
            one = slice(index, index + 1)
            maps = SiteMap(maps.x, maps.y, maps.means[one], maps.variances[one], maps.models[one])
        _, _, mean, variance = maps.strongest()
        self.values |= {"mean": mean, "std": np.sqrt(variance)}
        if self.has_dead_zones:
            self.dead_chances["mean"] = maps.dead_chance(threshold)
        if not self.model.is_papers:
            for panel in "mean", "std":
                self._followed[panel] = ColourScale.following(
                    panel, self.values[panel], self._followed.get(panel)
                )

    @property
    def is_signal(self) -> bool:
        """Whether the field is a signal strength."""
        return self.unit.strip().lower().startswith("db")

    @property
    def has_dead_zones(self) -> bool:
        """Whether `coverage_threshold` means anything here. Its default is a level in dBm."""
        return self.is_signal or self.display.coverage_threshold != Display.coverage_threshold

    def dead(self, panel: str) -> NDArray[np.bool_]:
        """Return which of a panel's cells are more likely dead than not."""
        nowhere = np.zeros((len(self.layout.y), len(self.layout.x)))
        return self.dead_chances.get(panel, nowhere) > 0.5

    def shown_panels(self) -> list[str]:
        """List the panels that are drawn. A truth is left out until one comes."""
        return [name for name in self.layout.panels if name != "truth" or name in self.values]

    def scales(self) -> dict[str, ColourScale]:
        """Return the scale of each panel that has a colour bar."""
        scales = {name: self.scale(name) for name in self.shown_panels() if name != "serving"}
        return {name: scale for name, scale in scales.items() if scale}

    def scale(self, panel: str) -> ColourScale | None:
        """Return a panel's colour scale, unless it has yet to follow from a map."""
        panel = "std" if panel == "std" else "mean"
        limits = self.view.std_limits if panel == "std" else self.view.field_limits
        if limits or self.model.is_papers:
            return ColourScale.of_panel(panel, self.model, self.view)
        return self._followed.get(panel)

    def _resampled(self, grid: SiteMap | GridMap, values: Floats) -> Floats:
        return resample(values, (grid.x, grid.y), (self.layout.x, self.layout.y), self.layout.cell)
