add_executable(bench-prepare-readers readers.cpp)
target_link_libraries(bench-prepare-readers PRIVATE dmcast_server_catalog_cache)
set_target_properties(bench-prepare-readers PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
