# One reading of the field, taken at (x, y) in the site's frame.
std_msgs/Header header
uint32 step    # 0: the estimator files it under the swarm's current step
float64 x
float64 y
float64 value  # in the field's unit
