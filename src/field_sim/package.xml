<?xml version="1.0"?>
<package format="3">
  <name>field_sim</name>
  <version>0.3.0</version>
  <description>Simulated and replayed fields, and the nodes that publish their readings.</description>
  <maintainer email="kdgp@example.invalid">The kdgp authors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>kdgp_core</exec_depend>
  <exec_depend>kdgp_msgs</exec_depend>
  <exec_depend>kdgp_ros</exec_depend>
  <exec_depend>kdgp_survey</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-sklearn</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
