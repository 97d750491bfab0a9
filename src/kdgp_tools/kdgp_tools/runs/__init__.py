"""Runs a scenario from start to end, in one process or over DDS, and reports on it."""
