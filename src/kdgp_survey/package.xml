<?xml version="1.0"?>
<package format="3">
  <name>kdgp_survey</name>
  <version>0.3.0</version>
  <description>Reads users' logs into readings, without ROS.</description>
  <maintainer email="kdgp@example.invalid">The kdgp authors</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>kdgp_core</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-openpyxl</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-xlrd</exec_depend>
  <!-- Bags also need rosbags, which only pip has. The reader says so when it meets one. -->

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-sklearn</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
