"""A survey: where a receiver listened, and what it heard of each transmitter."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from kdgp_core.arrays import Floats, Ints
from kdgp_core.errors import InputError
from kdgp_core.geometry.floor_plan import FloorPlan
from kdgp_core.geometry.places import label_distinct
from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_survey.cleaning.placing import PIXELS_NOTE
from kdgp_survey.cleaning.schedule import renumber
from kdgp_survey.cleaning.transmitters import MOST_HEARD, most_heard
from kdgp_survey.columns.identities import firsts
from kdgp_survey.names import listing
from kdgp_survey.options import SurveyOptions


class Heard(NamedTuple):
    """The k levels that were heard, scan by scan."""

    positions: Floats  # (k, 2)
    values: Floats  # (k,)
    scans: Ints  # (k,) rows of the survey's `levels`
    transmitters: Ints  # (k,) and its columns


@dataclass(frozen=True, eq=False)
class Survey:
    """The n scans of a log in the file's order, among them those that heard nothing."""

    positions: Floats  # (n, 2)
    levels: Floats  # (n, T), with NOT_HEARD and NOT_LISTENED
    transmitters: tuple[str, ...] = ()  # empty for a single one with no name
    unit: str = ""
    length_unit: str = ""
    origin: tuple[float, ...] = ()  # latitude and longitude of (0, 0), if the file is in degrees
    schedule: Ints | None = None  # (n, 2): the step from 1 and the sensor from 0, if recorded
    known_positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    rows: int = 0  # of data in the file
    left_out: dict[str, int] = field(default_factory=dict)  # by a reason such as "with no position"
    notes: list[str] = field(default_factory=list)  # for the user: what was left out or assumed
    options: SurveyOptions = field(default_factory=SurveyOptions)  # with the open choices made
    times: Floats | None = None  # (n,) in seconds, if the log has a clock
    # For a signal strength: wifi, bluetooth, lora, cellular or unknown. Else empty.
    radio: str = ""
    pixel_plan: FloorPlan | None = None  # the plan, if the file gives its pixels
    # Of the known positions, where only a plan can tell whether the log is in pixels too.
    known_pixels: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def heard(self) -> Heard:
        """Each level that is a number, with its position."""
        scans, transmitters = np.nonzero(np.isfinite(self.levels))
        return Heard(self.positions[scans], self.levels[scans, transmitters], scans, transmitters)

    @property
    def silences(self) -> int:
        """How often a transmitter was listened for and not heard."""
        return int((self.levels == NOT_HEARD).sum())

    def model_values(self) -> dict[str, Any]:
        """Return the parameters of `Model` that name and place the transmitters."""
        values = {
            "transmitters": list(self.transmitters),
            "located": list(self.known_positions),
            "locations": [axis for place in self.known_positions.values() for axis in place],
        }
        return {name: value for name, value in values.items() if value}

    def select(self, names: Sequence[str]) -> "Survey":
        """Return the survey with a column for each of `names`, as a model lists them."""
        if not names or tuple(names) == self.transmitters:
            return self
        own = self.transmitters or tuple(names)[: len(names) == 1]
        if not set(own) & set(names):
            raise InputError(
                f"transmitters lists {listing(names, 5)}, but the survey has "
                f"{listing(own, 5) or 'one with no name'}; leave transmitters out"
            )
        padded = np.column_stack([self.levels, np.full(len(self.levels), NOT_LISTENED)])
        levels = padded[:, [own.index(name) if name in own else -1 for name in names]]
        known = {name: at for name, at in self.known_positions.items() if name in names}
        chosen = replace(self, levels=levels, transmitters=tuple(names), known_positions=known)
        return chosen.only(~np.isnan(levels).all(axis=1))

    def only(self, scans: np.ndarray) -> "Survey":
        """Return the survey with the scans that a mask (n,) marks."""
        return replace(
            self,
            positions=self.positions[scans],
            levels=self.levels[scans],
            schedule=None if self.schedule is None else renumber(self.schedule[scans]),
            times=None if self.times is None else self.times[scans],
        )

    def most_heard(self, count: int) -> "Survey":
        """Return the survey with at most `count` transmitters, and a note if it had more."""
        if len(self.transmitters) <= count:
            return self
        heard = np.isfinite(self.levels).sum(axis=0)
        chosen = most_heard(heard, count)
        reason, lost = "of other transmitters", int(heard.sum() - heard[chosen].sum())
        note = f"of {len(heard):,} transmitters, kept the {count:,} {MOST_HEARD}"
        return replace(
            self.select([self.transmitters[index] for index in chosen]),
            left_out=self.left_out | {reason: self.left_out.get(reason, 0) + lost},
            notes=[*self.notes, note],
        )

    def on_plan(self, plan: FloorPlan | None) -> "Survey":
        """Return the survey in the plan's coordinates, if its positions are the plan's pixels."""
        if plan is None or self.length_unit not in ("", "px"):
            return self
        rows, columns = plan.occupancy.shape
        from_pixels = {
            name: _as_pair(plan.from_pixels(self.known_pixels[name]))
            for name in self.known_positions
            if name in self.known_pixels
        }
        flip, note = -1, "laid the pixels on the floor plan"
        if not self.length_unit:

            def within(points: Floats) -> float:
                return float(((points >= 0) & (points <= (columns, rows))).all(axis=1).mean())

            if within(plan.to_cells(self.positions)) > 0.2 or within(self.positions) < 1:
                # Beside a log in metres, a file's pixels count only if it has no x and y.
                is_in_pixels = from_pixels and all(
                    self.known_pixels.get(name) == at for name, at in self.known_positions.items()
                )
                return replace(self, known_positions=from_pixels) if is_in_pixels else self
            flip = 1
            note = (
                "the positions fit the floor plan only as its pixels, counted from the top left; "
                "add --coordinates metres if they are not"
            )

        def on_site(points: Any) -> Floats:
            return plan.from_pixels(np.multiply(points, (1, flip)))

        known = {name: _as_pair(on_site(at)) for name, at in self.known_positions.items()}
        return replace(
            self,
            positions=on_site(self.positions),
            known_positions=known | from_pixels,
            length_unit="m",
            pixel_plan=plan,
            notes=[*(other for other in self.notes if other != PIXELS_NOTE), note],
        )

    def place_levels(self) -> tuple[Floats, Floats]:
        """Return the distinct positions (m, 2) in order of appearance, and their levels (m, T).

        A level is the mean of what was heard there, or else NOT_HEARD or NOT_LISTENED.
        """
        labels = label_distinct(self.positions)
        return self.positions[firsts(labels)], mean_levels(self.levels, labels)


def mean_levels(levels: Floats, groups: Ints) -> Floats:
    """Return each group's mean of what was heard, or else NOT_HEARD or NOT_LISTENED."""
    means = np.full((groups.max(initial=-1) + 1, levels.shape[1]), NOT_LISTENED)
    for mean, own in zip(means.T, levels.T, strict=True):
        heard = np.isfinite(own)
        mean[groups[own == NOT_HEARD]] = NOT_HEARD
        counts = np.bincount(groups, heard)
        sums = np.bincount(groups, np.where(heard, own, 0.0))
        np.divide(sums, counts, out=mean, where=counts > 0)
    return means


def _as_pair(point: Floats) -> tuple[float, float]:
    return float(point[0]), float(point[1])
