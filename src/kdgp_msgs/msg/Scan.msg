# One scan for the transmitters, taken at (x, y) in the site's frame.
# A transmitter in neither list was not listened for. A site's only one may go by an empty name.
std_msgs/Header header
uint32 step       # 0: the estimator files it under the swarm's current step
float64 x
float64 y
string[] heard    # names, as in the estimator's `transmitters`
float64[] levels  # one for each of those, in the field's unit
string[] silent   # a working radio listened for these, and heard nothing
