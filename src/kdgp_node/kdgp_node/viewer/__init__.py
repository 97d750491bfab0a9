"""The `viewer` node, which composes the picture for RViz."""
