"""What `ros2 run kdgp_node` offers."""

from kdgp_ros.entry import entry_point

estimator = entry_point("kdgp_node.estimator")
explorer = entry_point("kdgp_node.explorer")
rssi_driver = entry_point("kdgp_node.rssi.node")
viewer = entry_point("kdgp_node.viewer.node")
