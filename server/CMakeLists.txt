dmcast_subfolders()
dmcast_library(server dmcast_server_catalog_cache dmcast_config CLI11::CLI11)
dmcast_program(dmcast-server dmcast_server dmcast_server_catalog dmcast_relay)
