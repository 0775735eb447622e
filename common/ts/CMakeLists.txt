dmcast_library(ts dmcast_protocol)
