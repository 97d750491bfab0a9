"""What `ros2 run field_sim` offers."""

from kdgp_ros.entry import entry_point

field_sim = entry_point("field_sim.node")
gazebo_gate = entry_point("field_sim.gazebo_gate")
kinematic_sim = entry_point("field_sim.kinematic_node")
