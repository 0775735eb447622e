add_subdirectory(workload)

foreach(name scale cache)
  add_executable(bench-planner-${name} ${name}.cpp)
  target_link_libraries(bench-planner-${name} PRIVATE dmcast_workload dmcast_planner_report)
  set_target_properties(bench-planner-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
endforeach()
target_compile_definitions(bench-planner-scale PRIVATE DMCAST_PROGRAM="$<TARGET_FILE:dmcast>")
add_dependencies(bench-planner-scale dmcast)
