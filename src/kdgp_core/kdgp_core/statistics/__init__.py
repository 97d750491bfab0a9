"""What the readings say, cell by cell, under any model; and when the world has changed."""
