"""Distributed Kalman-filter Gaussian processes, with no ROS."""

from importlib import import_module
from typing import TYPE_CHECKING

from kdgp_core.errors import InputError

__all__ = ["GridMap", "InputError", "KalmanGP", "Model", "dual_extrema"]
__version__ = "0.3.0"  # of all packages; each package.xml repeats it

# Loaded on first use: they bring SciPy, of which the driver needs nothing.
_MODULES = {
    "GridMap": "kalman.filter",
    "KalmanGP": "kalman.filter",
    "Model": "model",
    "dual_extrema": "protocol.consensus.merge",
}

if TYPE_CHECKING:
    from kdgp_core.kalman.filter import GridMap, KalmanGP
    from kdgp_core.model import Model
    from kdgp_core.protocol.consensus.merge import dual_extrema
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})
