# Wi-Fi on an office floor, in metres: three rooms that open onto a hall.
field: radio
sensors: 30
steps: 20
bounds: [0, 0, 30, 20]
unit: dBm
router: [8, 6]
walls: [
  0, 12, 3.5, 12,     # the hall's north side, with a doorway of 3 m to each room
  6.5, 12, 13.5, 12,
  16.5, 12, 23.5, 12,
  26.5, 12, 30, 12,
  10, 12, 10, 20,     # between the rooms
  20, 12, 20, 20,
  18, 0, 18, 6,       # a partition in the hall
]

mean: -60.0
signal_std: 9.0
length_scale: 3.5
noise_std: 1.0
offset_std: 2.0
