<?xml version="1.0"?>
<package format="3">
  <name>kdgp_ros</name>
  <version>0.3.0</version>
  <description>What all kdgp nodes share: parameters, topics, messages and the main loop.</description>
  <maintainer email="kdgp@example.invalid">The kdgp authors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>kdgp_core</exec_depend>
  <exec_depend>kdgp_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
