add_subdirectory(media)
dmcast_program(dmcast-server dmcast_server_media)
