# Columns of a sensor's measurement matrix H_r. Sensors exchange nothing else.
# Keep the layout, so that sensors of different releases can parse and name each other.
uint64 boot              # random, new at each start of the sender
uint64 sequence          # counts the sender's messages since then
float64 x                # where the sender is; NaN before its first reading
float64 y
uint32 fingerprint       # 12 bits that name the release, then 20 of the shared settings
uint32 step              # the step that the columns belong to
uint16 sender
uint16 round             # consensus round from 1; 0 for a relay outside the rounds
bool stopped             # the sender will send no further round for this step
uint8[] known            # bit r (little-endian) is set if the sender holds column r;
                         # empty while more messages of this round follow
uint16[] ids             # whose columns follow
float64[] columns        # per id: x, y and the levels; then Phi(x, y) in the basis encoding.
                         # Several levels are float32, two to an element. -inf is silence,
                         # and NaN is not listened for
uint16[] voided          # columns seen in two versions, which nobody may use
Summary[<=1] summary
StateChunk[<=1] chunk
uint8[] tag              # CRC-32 of all the above, or HMAC-SHA256 cut to 16 bytes
