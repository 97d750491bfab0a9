"""Swarms that move: their plan of processes, and the comparison of ways to move."""
