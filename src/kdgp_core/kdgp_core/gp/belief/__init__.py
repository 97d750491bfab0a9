"""The filter's Gaussian belief about weights and offsets, in two forms.

`FixedBelief` lives in the R directions that fixed sensors can see, and `MovingBelief` in the
whole state. Both scale the state so that its prior is N(0, I). Neither changes in place, so
keeping an old belief costs no copy.
"""

from kdgp_core.gp.belief.fixed import Belief, FixedBelief
from kdgp_core.gp.belief.moving import MovingBelief

__all__ = ["Belief", "FixedBelief", "MovingBelief"]
