"""Parameters that say how to read a survey."""

import glob
from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.config.paths import user_path
from kdgp_core.errors import InputError

FILE_PARAMETERS = ("survey", "positions_file", "transmitters_file")


@dataclass(frozen=True)
class SurveyOptions(Params):
    """Which file to replay, and what its columns mean."""

    survey: str = param(
        "", "A log of readings: a table, a workbook, JSON, SQLite, a bag, or a folder of them."
    )
    value_column: str = param(
        "", "The column to map, or a pattern such as AP*. Empty takes the obvious one."
    )
    value_columns: tuple[str, ...] = param((), "More such columns, one for each transmitter.")
    x_column: str = param("", "Its column of x or longitude. Empty finds it by name.")
    y_column: str = param("", "Its column of y or latitude. Empty finds it by name.")
    by_column: str = param("", "The column that names each row's transmitter. A+B joins two.")
    where: tuple[str, ...] = param((), "Keep only the rows with each COLUMN=VALUE.")
    positions_file: str = param("", "A file of positions, joined by a shared label or by time.")
    transmitters_file: str = param("", "A table of name, x, y for transmitters at known places.")
    coordinates: str = param(
        "auto", "What the positions are in.", choices=("auto", "metres", "degrees", "pixels")
    )
    value_scale: float = param(1.0, "A factor for the readings, such as -1 for unsigned RSSI.")
    missing: tuple[float, ...] = param((), "Values that mean 'not heard', such as -200.")
    missing_means: str = param(
        "auto",
        "Whether a missing level is evidence. auto is silence for a signal strength.",
        choices=("auto", "silence", "nothing"),
    )
    origin: tuple[float, ...] = param(
        (), "Latitude and longitude of (0, 0). Empty takes the survey's south-west corner."
    )
    more_files: tuple[str, ...] = param((), "Further files that make one log with the survey.")
    join_column: str = param(
        "", "The column whose labels the file of positions places. Empty finds it."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        origin = self.origin
        if origin and (len(origin) != 2 or abs(origin[0]) > 90 or abs(origin[1]) > 360):
            raise InputError(f"origin is {list(origin)}; give latitude, longitude in degrees")
        if not self.value_scale:
            raise InputError("a scale of 0 erases the readings; give another factor, such as -1")
        if wrong := [entry for entry in self.where if "=" not in entry]:
            raise InputError(
                f"where has {wrong[0]!r:.60}; write each as COLUMN=VALUE, and in YAML as a list"
            )

    @property
    def values(self) -> tuple[str, ...]:
        """Every column or pattern that is to be mapped."""
        return tuple(filter(None, (self.value_column, *self.value_columns)))

    @property
    def files(self) -> tuple[str, ...]:
        """The files that are read, which no result may replace."""
        files = []
        for name in filter(None, (*(getattr(self, n) for n in FILE_PARAMETERS), *self.more_files)):
            path = str(user_path(name))
            inside = glob.glob(path) + glob.glob(f"{glob.escape(path)}/*")  # noqa: PTH207
            files += [name, *(file for file in inside if file != path)]
        return tuple(files)
