"""Checkpoints, and the converters for older formats."""
