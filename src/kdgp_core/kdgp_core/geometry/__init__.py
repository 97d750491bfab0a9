"""Where things are: coordinates, walls, floor plans and coverage."""
