dmcast_library(bench_relay dmcast_relay)
add_executable(bench-relay-tool main.cpp)
target_link_libraries(bench-relay-tool PRIVATE dmcast_bench_relay)
set_target_properties(bench-relay-tool PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
