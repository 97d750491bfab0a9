"""Parameters that say how to read a survey."""

from dataclasses import dataclass

from kdgp_core.config.params import Params, param
from kdgp_core.errors import InputError


@dataclass(frozen=True)
class SurveyOptions(Params):
    """Which file to replay, and what its columns mean."""

    survey: str = param("", "A table of recorded readings, such as a CSV file.")
    value_column: str = param("", "The survey's column to map. Empty takes one named value.")
    x_column: str = param("", "Its column of x or longitude. Empty finds it by name.")
    y_column: str = param("", "Its column of y or latitude. Empty finds it by name.")
    missing: tuple[float, ...] = param((), "Values that mean 'not heard', such as -200.")
    origin: tuple[float, ...] = param(
        (), "Latitude and longitude of (0, 0). Empty takes the survey's south-west corner."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        origin = self.origin
        if origin and (len(origin) != 2 or abs(origin[0]) > 90 or abs(origin[1]) > 360):
            raise InputError(f"origin is {list(origin)}; give latitude, longitude in degrees")
