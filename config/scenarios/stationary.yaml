# The paper's stationary field, drawn from the kernel. docs/fields.md explains each choice.
field: gp
sensors: 150
steps: 10
bounds: [0, 0, 1, 1]

signal_std: 4.0
length_scale: 0.05
noise_std: 0.1

max_rounds: 30
