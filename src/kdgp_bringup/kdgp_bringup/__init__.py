"""Launch actions, the Gazebo world and the RViz file."""
