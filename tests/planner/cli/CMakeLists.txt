dmcast_tests(planner_cli system dmcast_base)
target_compile_definitions(planner_cli_tests PRIVATE
  DMCAST_PROGRAM="$<TARGET_FILE:dmcast>" EXAMPLES_FOLDER="${PROJECT_SOURCE_DIR}/config/examples"
  MAKE_CLIP="${PROJECT_SOURCE_DIR}/scripts/make-clip")
add_dependencies(planner_cli_tests dmcast dmcast-server)
