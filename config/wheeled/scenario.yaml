# What the swarm and the radio know of world.sdf, in metres. The outer walls stand on the bounds.
field: radio
bounds: [0, 0, 14, 8]
unit: dBm
router: [3, 5.5]
walls: [
  6, 3, 6, 8,
  10, 0, 10, 5,
]
wall_loss: 8.0

mean: -58.0
signal_std: 9.0
length_scale: 2.5
noise_std: 1.0
offset_std: 1.0
