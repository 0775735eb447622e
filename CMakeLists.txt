cmake_minimum_required(VERSION 3.25)
project(dmcast VERSION 0.1.0 DESCRIPTION "Delayed-multicast video" LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

option(DMCAST_TESTS "Build the tests and benchmarks" OFF)
option(DMCAST_WERROR "Treat warnings as errors" OFF)
set(DMCAST_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

include(cmake/Targets.cmake)
include(cmake/Dependencies.cmake)

foreach(folder base config stream io control node planner relay server client)
  add_subdirectory(${folder})
endforeach()

add_custom_target(programs DEPENDS dmcast dmcast-server dmcast-relay dmcast-client)

if(DMCAST_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
