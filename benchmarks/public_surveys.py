"""Public Wi-Fi surveys, read from clones of their repositories and split for training and test."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kdgp_core.reading import NOT_HEARD, NOT_LISTENED
from kdgp_survey import Survey

GRID = 0.6  # metres between the places of the rooms and of the building floor
DRAWS = 5


class Split(NamedTuple):
    train: Survey
    test: Survey


# Each site's name, and the splits over which its scores are averaged.
Sites = Iterator[tuple[str, list[Split]]]


def read(paths: Sequence[Path], metres: float, silence: float) -> Survey:
    """Read levels from the columns that are named by a number, or as "AP1 RSS(dBm)"."""
    lines = [path.read_text(encoding="utf-8").splitlines() for path in paths]
    header = lines[0][0].lower().split(",")
    columns = [i for i, name in enumerate(header) if name.isdigit() or "rss" in name]
    rows = [row for own in lines for row in own[1:]]
    table = np.loadtxt(rows, delimiter=",", usecols=[*map(header.index, "xy"), *columns])
    levels = np.where(table[:, 2:] == silence, NOT_HEARD, table[:, 2:])
    levels[levels == 0] = NOT_LISTENED  # a glitch, which no method should have to see through
    names = tuple(f"AP{number}" for number in range(1, len(columns) + 1))
    return Survey(metres * table[:, :2], levels, names)


def split(train: Survey, test: Survey) -> Split:
    """Keep the transmitters that the training scans heard, as no method knows of any other."""
    names = [train.transmitters[i] for i in np.flatnonzero(np.isfinite(train.levels).any(axis=0))]
    return Split(train.select(names), test.select(names))


def spread_out(survey: Survey, count: int, seed: int) -> Split:
    """Train on a random place and then on the one farthest from all so far. Test on the rest."""
    places = survey.place_levels()[0]
    chosen = [np.random.default_rng(seed).integers(len(places))]
    while len(chosen) < count:
        distances = np.linalg.norm(places[:, None] - places[chosen], axis=2)
        chosen.append(distances.min(axis=1).round(6).argmax())  # ties fall alike on any machine
    taken = (survey.positions[:, None] == places[chosen]).all(axis=2).any(axis=1)
    return split(survey.only(taken), survey.only(~taken))


def authors_split(folder: Path, name: str, metres: float) -> Split:
    files = (folder / f"database_{name}_{part}.csv" for part in ("train", "test"))
    return split(*(read([file], metres, -200) for file in files))


def rooms(clone: Path) -> Sites:
    for name in "lecture_theatre", "office", "corridor":
        yield name.replace("_", " "), [authors_split(clone / "data", name, GRID)]


def buildings(clone: Path) -> Sites:
    """Split the small sites as their authors do, and the floor's test file as a few sensors do."""
    folder = clone / "dataset"
    yield "small office", [authors_split(folder, "office", 0.455)]
    yield "apartment", [authors_split(folder, "apartment", 0.48)]
    floor = read([folder / "database_building_test.csv"], GRID, -200)
    text = (folder / "Floor+office+apartment_AP_coords.txt").read_text(encoding="utf-8")
    axes = [line.partition(":")[2] for line in text.splitlines()[1:3]]
    x, y = GRID * np.loadtxt(axes, delimiter=",")
    routers = dict(zip(floor.transmitters, zip(x, y, strict=True), strict=True))
    for count in 40, 12:
        draws = [spread_out(floor, count, seed) for seed in range(DRAWS)]
        # Only the test half knows where the routers are.
        splits = [Split(train, replace(test, known_positions=routers)) for train, test in draws]
        yield f"floor, {count} places", splits


def campus(clone: Path) -> Sites:
    """Train on each floor's first training walk, and test on the test walks that stay on it."""
    splits = []
    for floor in 4, 5, 6:
        train = read([clone / "train" / f"train_{floor}_1.csv"], 1.0, -100)
        walks = sorted((clone / "test").glob(f"test_{floor}_*.csv"))
        if not walks:
            raise FileNotFoundError(f"{clone / 'test'} has no walk on floor {floor}")
        splits.append(split(train, read(walks, 1.0, -100)))
    yield "campus", splits


# The reader of each repository's clone.
REPOSITORIES: dict[str, Callable[[Path], Sites]] = {
    "https://github.com/Fx386483710/WiFi_RSS_RTT_Dataset_for_Model_Selection": rooms,
    "https://github.com/Fx386483710/WiFi-RTT-RSS-dataset": buildings,
    "https://github.com/IS2AI/WiFine": campus,
}


def clones(folder: Path) -> dict[str, Path]:
    """Return the clones that `folder` holds, by their repository's address."""
    paths = {address: folder / address.rpartition("/")[2] for address in REPOSITORIES}
    return {address: path for address, path in paths.items() if path.is_dir()}
