"""From readings to maps. The ROS node, `kdgp simulate` and `kdgp map` all use this.

`Knowledge` is what a set of readings amounts to, and an `Estimate` is the maps that follow.
"""

from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.knowledge import Knowledge
from kdgp_core.estimator.site_map import ModelInUse, SiteMap
from kdgp_core.estimator.whole_log import estimate_log

__all__ = ["Estimate", "Knowledge", "ModelInUse", "SiteMap", "estimate_log"]
