# Input that a sensor has refused since it started.
string reason
uint16 sensor  # who sent it; the sensor's own id for its own readings
uint64 count
float64 age    # seconds since the latest one
