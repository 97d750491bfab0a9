# Three routers on a floor plan, in metres. None of them reaches the stores at the east end.
field: radio
sensors: 48
steps: 20
floor_plan: plans/building.yaml
unit: dBm
transmitters: [lobby, offices, lab]
router: [6, 6.5,  15, 20,  25, 8]
path_loss_exponent: 2.6
wall_loss: 6.0
shadowing_std: 3.0
sensitivity: -90.0

# The sensors are told nothing. These two values only make the simulated readings.
learn: [kernel, mean, signal_std, length_scale, offset_std, noise_std]
noise_std: 1.0
offset_std: 2.0
