add_executable(bench-stand-ins stand_ins.cpp)
target_link_libraries(bench-stand-ins PRIVATE dmcast_io dmcast_config)
set_target_properties(bench-stand-ins PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
