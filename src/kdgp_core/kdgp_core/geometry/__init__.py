"""Where things are: coordinates and walls."""
