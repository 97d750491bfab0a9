"""ROS 2 nodes that run on a sensor."""
