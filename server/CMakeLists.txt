add_subdirectory(media)
dmcast_library(server dmcast_server_media dmcast_relay)
dmcast_program(dmcast-server dmcast_server)
