"""The released names of `kdgp_tools.figures`."""

from kdgp_tools.figures import MAX_FRAMES, Frame, draw_animation, draw_map

__all__ = ["MAX_FRAMES", "Frame", "draw_animation", "draw_map"]
