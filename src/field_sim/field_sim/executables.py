"""What `ros2 run field_sim` offers."""

from kdgp_ros.entry import entry_point

field_sim = entry_point("field_sim.node")
kinematic_sim = entry_point("field_sim.kinematic_node")
