<?xml version="1.0"?>
<package format="3">
  <name>kdgp_bringup</name>
  <version>0.3.0</version>
  <description>Launch files, the Gazebo world and the RViz configuration.</description>
  <maintainer email="kdgp@example.invalid">The kdgp authors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>field_sim</exec_depend>
  <exec_depend>kdgp_core</exec_depend>
  <exec_depend>kdgp_msgs</exec_depend>
  <exec_depend>kdgp_node</exec_depend>
  <exec_depend>kdgp_ros</exec_depend>
  <exec_depend>kdgp_tools</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-sklearn</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
