<?xml version="1.0"?>
<package format="3">
  <name>kdgp_core</name>
  <version>0.3.0</version>
  <description>Kalman-filter Gaussian process, consensus and the sensor protocol, without ROS.</description>
  <maintainer email="kdgp@example.invalid">The kdgp authors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <test_depend>python3-pil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-sklearn</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
