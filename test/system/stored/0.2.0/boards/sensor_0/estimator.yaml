/**:
  ros__parameters:
    sensor_id: 0
    neighbours: [1]
    bounds: [0.0, 0.0, 20.0, 10.0]
    kernel: "squared_exponential"
    mean: -60.0
    signal_std: 8.0
    length_scale: 5.0
    noise_std: 1.0
    offsets: true
    offset_std: 3.2
    offset_radius: 0.0
    time_scale: 0.0
    step_period: 0.1
    basis_size: 0
    margin: 0.0
    floor: -95.0
    max_places: 0
    encoding: "positions"
    rmse_threshold: 0.01
    max_rounds: 15
    round_timeout: 0.05
    heartbeat_period: 1.0
    history: 16
    radio_range: 0.0
    outlier_gate: 8.0
    grid_cells: 11
    unit: "dBm"
    frame_id: "map"
    coverage_threshold: -70.0
    floor_plan: ""
    floor_plan_resolution: 0.0
    checkpoint_file: "/var/lib/kdgp/sensor_0.checkpoint"
    checkpoint_period: 30.0
    key_file: ""
