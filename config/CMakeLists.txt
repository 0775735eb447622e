dmcast_library(config dmcast_base yaml-cpp)
