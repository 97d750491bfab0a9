# One piece of a sensor's state, for a neighbour that is new or long out of touch.
uint32 snapshot
uint32 index
uint32 total
uint8[] data
