# What a sensor holds and what it asks for. Doubles as its heartbeat.
uint64 readings          # how many readings are in its map
uint64 folded_readings   # how many of those are older than the history window
uint32 digest            # checksum of all its readings
uint32 folded_digest     # checksum of the folded ones
uint32 first_step        # the step of digests[0]
uint32 digest_before     # checksum of all readings before first_step
uint32[] digests         # one checksum per step
Holding[] holdings       # steps on which it differs from a neighbour; before them, as step 0,
                         # the sensors that it hears
StateRequest[<=1] request
uint64[] echoes          # boot numbers of neighbours in doubt, which prove this message fresh
float64[<=2] goal        # where it is heading, if it explores
