"""A model from evidence, for a file and for a swarm alike."""

from kdgp_core.fit.recorded import Fit, fit

__all__ = ["Fit", "fit"]
