# Every transmitter's map. That of transmitter t at (x[i], y[j]) is element
# (t * len(y) + j) * len(x) + i.
std_msgs/Header header
uint32 step
uint32 digest          # as in FieldMap
string unit
string[] transmitters  # a site's only one may have an empty name
ModelInUse[] models    # one for each of those
float64[] x
float64[] y
float64[] means
float64[] variances    # of the field
uint8[] absent         # 1 where only others were listened for, so that it neither serves nor
                       # covers that cell; empty if there is no such cell
