<?xml version="1.0"?>
<package format="3">
  <name>kdgp_tools</name>
  <version>0.3.0</version>
  <description>The kdgp command, with its site files, runners, figures and web page.</description>
  <maintainer email="kdgp@example.invalid">The kdgp authors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>field_sim</exec_depend>
  <exec_depend>kdgp_core</exec_depend>
  <exec_depend>kdgp_msgs</exec_depend>
  <exec_depend>kdgp_node</exec_depend>
  <exec_depend>kdgp_ros</exec_depend>
  <exec_depend>kdgp_survey</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <!-- map.tif needs python3-tifffile, for which rosdep has no key. -->
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-sklearn</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
