add_subdirectory(viewers)
dmcast_library(node dmcast_node_viewers)
