# Asks one neighbour for pieces of its state.
uint32 snapshot   # 0 starts a transfer
uint32[] missing  # chunk numbers
uint16 source
