cmake_minimum_required(VERSION 3.16)
project(ped_intent)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

# rosidl already installs a Python package of this name, so our modules go in beside ped_intent.msg.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ped_intent/ DESTINATION "${python_dir}/${PROJECT_NAME}" PATTERN __pycache__ EXCLUDE PATTERN *.so EXCLUDE)
install(DIRECTORY msg/ DESTINATION "${python_dir}/${PROJECT_NAME}/messages/definitions")
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS examples/act_on_warnings.py DESTINATION lib/${PROJECT_NAME})

# Built with a virtual environment's Python, the programs run in it, and nobody has to activate it.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
get_filename_component(python_bin "${Python3_EXECUTABLE}" DIRECTORY)
set(programs "${CMAKE_CURRENT_BINARY_DIR}/programs")
foreach(name node ped-intent replay)
  file(READ scripts/${name} text)
  if(EXISTS "${python_bin}/../pyvenv.cfg")
    # By way of sh, since a #! line cannot hold a path with spaces. To Python, the second line is a string.
    string(REPLACE "#!/usr/bin/env python3" "#!/bin/sh\n'''exec' \"${Python3_EXECUTABLE}\" \"$0\" \"$@\" #'''" text "${text}")
  endif()
  file(WRITE "${programs}/text/${name}" "${text}")
  file(COPY "${programs}/text/${name}" DESTINATION "${programs}"
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS scripts/${name})
  install(PROGRAMS "${programs}/${name}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS "${programs}/ped-intent" DESTINATION bin)

# Optimised whatever the build type, since colcon's default has no optimisation at all.
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cpp)
add_library(_kernels MODULE ${kernel_sources})
set_target_properties(_kernels PROPERTIES PREFIX "" CXX_STANDARD 17 CXX_VISIBILITY_PRESET hidden)
target_compile_options(_kernels PRIVATE -O3 -fopenmp-simd -ffp-contract=off)
install(TARGETS _kernels DESTINATION "${python_dir}/${PROJECT_NAME}/compute")

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # From the build folder, since the checkout's ped_intent/ has no messages and would shadow the installed one.
  ament_add_pytest_test(ros test/ros TIMEOUT 1800 WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
