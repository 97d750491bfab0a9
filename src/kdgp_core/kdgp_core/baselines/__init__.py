"""What the paper compares K-DGP with. No sensor runs any of it."""

from kdgp_core.baselines.average import mixing_matrix, step_size
from kdgp_core.baselines.exact import ExactGP
from kdgp_core.baselines.hermite import HermiteBasis
from kdgp_core.baselines.madgp import MADGP

__all__ = ["MADGP", "ExactGP", "HermiteBasis", "mixing_matrix", "step_size"]
