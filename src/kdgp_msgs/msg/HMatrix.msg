# Columns of a sensor's measurement matrix H_r. Sensors exchange nothing else.
uint64 boot              # random, new at each start of the sender
uint64 sequence          # counts the sender's messages since then
float64 x                # where the sender is; NaN before its first reading
float64 y
uint32 fingerprint       # of the settings that all sensors must share
uint32 step              # the step that the columns belong to
uint16 sender
uint16 round             # consensus round from 1; 0 for a relay outside the rounds
bool stopped             # the sender has finished its rounds for this step
uint8[] known            # bit r (little-endian) is set if the sender holds column r;
                         # empty while more messages of this round follow
uint16[] ids             # whose columns follow
float64[] columns        # per id: x, y, reading; then Phi(x, y) in the basis encoding
uint16[] voided          # columns seen in two versions, which nobody may use
Summary[<=1] summary
StateChunk[<=1] chunk
uint8[] tag              # CRC-32 of all the above, or HMAC-SHA256 cut to 16 bytes
