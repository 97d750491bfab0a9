"""Turns a scenario or a site file into processes and parameters."""
