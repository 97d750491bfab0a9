"""From readings to maps. The ROS node, `kdgp simulate` and `kdgp map` all use this.

`Knowledge` is what a set of readings amounts to, and an `Estimate` is the maps that follow.
"""

from kdgp_core.estimator.estimate import Estimate, ModelInUse
from kdgp_core.estimator.site_map import SiteMap

__all__ = ["Estimate", "ModelInUse", "SiteMap"]
