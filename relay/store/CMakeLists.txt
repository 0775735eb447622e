dmcast_library(relay_store dmcast_io)
