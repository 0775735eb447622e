dmcast_library(test_support dmcast_base GTest::gmock)
target_compile_definitions(dmcast_test_support PUBLIC
  DMCAST_SOURCE_DIR="${PROJECT_SOURCE_DIR}" DMCAST_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
