cmake_minimum_required(VERSION 3.16)
project(drinc C CXX)

# Go is looked for anew each time, so that a newer one on PATH is taken.
unset(GO CACHE)
find_program(GO go PATHS /usr/local/go/bin)
if(NOT GO)
  set(GO go)
endif()
execute_process(COMMAND sh "${CMAKE_CURRENT_SOURCE_DIR}/scripts/check-go" "${GO}" RESULT_VARIABLE unfit ERROR_VARIABLE advice)
if(unfit)
  message(FATAL_ERROR "${advice}")
endif()

find_package(ament_cmake REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# Messages, services and actions.
set(msgs "${CMAKE_CURRENT_SOURCE_DIR}/msgs")
file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${msgs}" "${msgs}/msg/*.msg" "${msgs}/srv/*.srv" "${msgs}/action/*.action")
list(TRANSFORM interfaces PREPEND "${msgs}:")
rosidl_generate_interfaces(drinc ${interfaces} DEPENDENCIES action_msgs builtin_interfaces std_msgs)

# What cgo needs to compile node/ros. It goes in a file, which scripts/with-ros reads too.
set(cflags "-O2 -g")
set(ldflags "")
set(packages
  action_msgs builtin_interfaces rcl rcl_action rcl_interfaces rcl_logging_interface rcl_yaml_param_parser rcutils rmw
  rosidl_runtime_c rosidl_typesupport_interface rosidl_typesupport_introspection_c unique_identifier_msgs)
# rcl's headers include those of these from Iron on. Humble has none of them.
set(newer_packages rosidl_dynamic_typesupport service_msgs type_description_interfaces)
foreach(package IN LISTS packages newer_packages)
  ament_index_has_resource(prefix packages ${package})
  if(NOT prefix AND package IN_LIST newer_packages)
    continue()
  elseif(NOT prefix)
    message(FATAL_ERROR "The ROS 2 package ${package} is not installed; drinc needs Humble or later.")
  endif()
  string(APPEND cflags " \"-I${prefix}/include/${package}\"")
  list(APPEND ldflags "\"-L${prefix}/lib\"")
endforeach()
list(REMOVE_DUPLICATES ldflags)
list(JOIN ldflags " " ldflags)
file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/cgo.sh" "export CGO_CFLAGS='${cflags}' CGO_LDFLAGS='${ldflags}'\n")

# The Go programs. Go knows what is out of date, so it runs every time.
set(programs "${CMAKE_CURRENT_BINARY_DIR}/programs")
add_custom_target(programs ALL
  COMMAND "${CMAKE_COMMAND}" -E env CGO_ENABLED=1 "CGO_CFLAGS=${cflags}" "CGO_LDFLAGS=${ldflags}"
    "${GO}" build -buildvcs=false -tags=ros -o "${programs}/" ./cmd/...
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  COMMENT "Building the Go programs"
  VERBATIM)

install(DIRECTORY "${programs}/" DESTINATION lib/drinc USE_SOURCE_PERMISSIONS)
install(PROGRAMS "${programs}/drinc" DESTINATION bin)
install(DIRECTORY launch DESTINATION share/drinc)
install(DIRECTORY params DESTINATION share/drinc FILES_MATCHING PATTERN "*.yaml" PATTERN testdata EXCLUDE)
install(DIRECTORY sim/gazebo DESTINATION share/drinc/sim
  FILES_MATCHING PATTERN "*.sdf" PATTERN "*.yaml" PATTERN testdata EXCLUDE)
install(FILES LICENSE DESTINATION share/drinc)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
