# A field on a grid. The value at (x[i], y[j]) is element j * len(x) + i.
std_msgs/Header header
uint32 step
uint32 digest       # checksum of the readings in it: equal digests, equal maps
string unit
float64[] x
float64[] y
float64[] mean
float64[] variance  # empty for the true field
