dmcast_library(client_play dmcast_stream PkgConfig::GStreamer)
