"""Turns a scenario or a survey into a model, and into processes with their parameters."""
