# The columns that a sensor holds of one step. Neighbours answer with the rest.
uint32 step
uint32 digest
uint8[] known
