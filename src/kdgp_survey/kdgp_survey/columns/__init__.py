"""Finds out which columns of a table hold the positions, the readings and the names."""
