"""Turns those columns into looks, and accounts for what is left out."""
