"""From readings to maps. The ROS node, `kdgp simulate` and `kdgp map` all use this.

An `EstimatorState` is what a set of readings amounts to, and an `Estimate` is the maps that follow.
"""

from kdgp_core.batch.source_grid import Location
from kdgp_core.estimator.estimate import Estimate
from kdgp_core.estimator.replay import estimate_log
from kdgp_core.estimator.site_map import ModelInUse, SiteMap
from kdgp_core.estimator.state import EstimatorState

__all__ = ["Estimate", "EstimatorState", "Location", "ModelInUse", "SiteMap", "estimate_log"]
