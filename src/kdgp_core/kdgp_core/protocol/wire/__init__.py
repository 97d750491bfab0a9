"""What travels between sensors: packets, their columns, and signing."""
