# One transmitter's model, given or learnt.
float64 mean        # of the trend, over the places
float64 signal_std  # about the trend
float64 length_scale
float64 offset_std  # how far a receiver's long-run mean lies from the field
float64 noise_std
float64 floor       # silence means a level below this; -inf while there has been none
