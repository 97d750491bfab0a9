"""The `kdgp` command."""
