"""Simulated and recorded fields, and the nodes that sample them."""
