# How every folder declares its targets, and the flags that they share.

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# Designated initialisers leave out the fields whose defaults are right.
add_compile_options(-Wall -Wextra -Wconversion -Wno-missing-field-initializers)
if(DMCAST_WERROR)
  add_compile_options(-Werror)
endif()
if(DMCAST_SANITIZE)
  add_compile_options(-fsanitize=${DMCAST_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${DMCAST_SANITIZE})
endif()
include_directories(${PROJECT_SOURCE_DIR})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# Adds each folder below this one that has a CMakeLists.txt.
macro(dmcast_subfolders)
  file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(list ${lists})
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
  endforeach()
endmacro()

# dmcast_library(NAME [LIBRARY...]): every source in this folder but main.cpp, as dmcast_NAME.
function(dmcast_library name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  file(GLOB headers *.hpp)
  add_library(dmcast_${name} STATIC ${sources} ${headers})
  set_target_properties(dmcast_${name} PROPERTIES LINKER_LANGUAGE CXX)
  target_link_libraries(dmcast_${name} PUBLIC ${ARGN})
endfunction()

# dmcast_program(NAME [LIBRARY...]): this folder's main.cpp.
function(dmcast_program name)
  add_executable(${name} main.cpp)
  target_link_libraries(${name} PRIVATE ${ARGN} CLI11::CLI11)
  # CLI11 is slow to optimise. Not -O0: the linker prefers this file's copies of the standard library's functions.
  target_compile_options(${name} PRIVATE -O1)
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
endfunction()

# dmcast_tests(NAME LABEL [LIBRARY...]): every source in this folder, as NAME_tests.
# LABEL is "unit" for logic alone, which also runs under the sanitizers, or "system" for tests that
# start programs or media pipelines.
function(dmcast_tests name label)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE ${ARGN} dmcast_test_support GTest::gmock_main)
  target_compile_options(${name}_tests PRIVATE -O0)  # test bodies build three times as fast
  set_target_properties(${name}_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_dependencies(${label}_tests ${name}_tests)
  gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS ${label} TIMEOUT 900)
endfunction()
