"""One step's consensus: H_r, the dual-extrema merge, rounds and the stop rule."""
