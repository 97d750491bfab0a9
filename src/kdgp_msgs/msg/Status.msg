# How one sensor is doing. For people and tools: no sensor listens to it.
uint16 sensor
uint32 fingerprint       # of the settings that all sensors must share
float64 x                # NaN before the first reading
float64 y

uint32 step
uint32 finished_step     # the latest step whose consensus has stopped
uint16 rounds            # rounds that it took
string stop_reason       # converged, max_rounds, alone or overtaken
uint16 columns           # columns held of that step

uint64 readings          # readings in the map, from all sensors
uint32 digest            # their checksum
uint64 measurements      # own readings received since the start
float64 measurement_age  # seconds since the latest one; infinite if there was none

uint16[] heard           # neighbours heard lately
uint16[] silent          # listed neighbours not heard lately
uint16[] outliers        # sensors whose reading at finished_step is an outlier
Refusal[] refusals
float64[] neighbour_goals  # x, y of each exploring neighbour's goal

uint64 bytes_sent
uint64 messages_sent
bool receiving_state     # a state transfer from a neighbour is under way
bool waiting_for_clock   # use_sim_time is set, and /clock has not ticked
string checkpoint_error  # empty while checkpoints work or are off
