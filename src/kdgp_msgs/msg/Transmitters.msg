# Where the transmitters are, in the site's frame. One whose levels tell of no position is left out.
std_msgs/Header header
uint32 step
uint32 digest     # of the readings, as in Status
string[] names
float64[] x
float64[] y
float64[] radius  # it is within this many metres with a chance of 95%; 0 if its position is given
