dmcast_library(control dmcast_io)
