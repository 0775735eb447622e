add_subdirectory(media)
dmcast_library(server dmcast_server_media dmcast_node)
dmcast_program(dmcast-server dmcast_server)
