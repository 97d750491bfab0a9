"""Looks after running sensors: `kdgp doctor`, `save` and `record`."""
