"""Looks after running sensors: `kdgp doctor`, `watch`, `save` and `record`."""
