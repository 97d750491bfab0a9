"""Where things are: coordinates, bounds, walls and floor plans."""
