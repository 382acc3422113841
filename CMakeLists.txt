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
install(PROGRAMS scripts/node scripts/ped-intent DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/ped-intent DESTINATION bin)

# Optimised whatever the build type, since colcon's default has no optimisation at all.
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cpp)
add_library(_kernels MODULE ${kernel_sources})
set_target_properties(_kernels PROPERTIES PREFIX "" CXX_STANDARD 17 CXX_VISIBILITY_PRESET hidden)
target_compile_options(_kernels PRIVATE -O3 -fopenmp-simd -ffp-contract=off)
install(TARGETS _kernels DESTINATION "${python_dir}/${PROJECT_NAME}/core")

ament_export_dependencies(rosidl_default_runtime)
ament_package()
