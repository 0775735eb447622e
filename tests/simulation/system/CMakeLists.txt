# Objects, not an archive, so that the linker never turns to common/io/system. If a daemon uses a part of
# that which is missing here, the rest is then defined twice, and the simulation does not link.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(dmcast_test_system OBJECT ${sources})
target_link_libraries(dmcast_test_system PUBLIC dmcast_protocol)
