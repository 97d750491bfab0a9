"""Scenarios, swarm plans, reports and the `kdgp` command."""
