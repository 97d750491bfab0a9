"""Turns those columns into scans, and accounts for what is left out."""
