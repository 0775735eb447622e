add_executable(bench-admission-cache cache.cpp)
target_link_libraries(bench-admission-cache PRIVATE dmcast_workload dmcast_planner_baseline dmcast_planner_online)
set_target_properties(bench-admission-cache PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
