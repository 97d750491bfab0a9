"""The world and the bridge configuration for Gazebo Harmonic."""
