"""What the gate enforces and the generated world relies on, apart from `Stage.top_speed`."""

TOP_TURN_RATE = 20.0  # rad/s
