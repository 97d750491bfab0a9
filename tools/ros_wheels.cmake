# Included after project(kdgp_msgs) when pip builds it against the ROS 2 wheels.

# rclpy loads the C type support alone, and the C++ one would take most of the build's time.
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")

function(adjust_targets)
  # The wheels export the Python and NumPy include folders of the machine that built them, and
  # CMake refuses folders that do not exist. The generator finds the real ones anyway.
  get_directory_property(imported IMPORTED_TARGETS)
  list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
  set_property(TARGET ${imported} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")

  # Parse the Fast CDR headers once, and not once per message.
  set_target_properties(kdgp_msgs__rosidl_typesupport_fastrtps_c
    PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()

cmake_language(DEFER CALL adjust_targets)
