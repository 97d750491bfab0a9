version: 1
bounds: [0, 0, 20, 10]
mean: -60
signal_std: 8
length_scale: 5
step_period: 0.1
history: 16
grid_cells: 11
floor: -95
coverage_threshold: -70
source: serial
sensors:
  - {id: 0, address: 127.0.0.1, position: [3, 2], serial_port: tty0}
  - {id: 1, address: 127.0.0.1, position: [15, 7], serial_port: tty1}
