"""Finds out why a swarm is not converging."""
