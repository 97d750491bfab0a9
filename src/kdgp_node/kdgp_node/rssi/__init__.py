"""The RSSI driver: from a radio and a position to `scan`."""
