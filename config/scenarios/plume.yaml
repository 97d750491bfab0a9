# The paper's changing field: a plume in a turning wind. docs/fields.md explains each choice.
field: plume
sensors: 100
steps: 40
bounds: [0, 0, 10, 10]

signal_std: 4.0
length_scale: 0.5
noise_std: 0.5
basis_size: 630  # the paper has 300, as does `kdgp experiments`
step_period: 25.0
time_scale: 3600.0

max_rounds: 15
outlier_gate: 0  # the peak is over ten times signal_std, and is no fault
