"""The world, the window and the bridge's configuration for Gazebo Harmonic."""
