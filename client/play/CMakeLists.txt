dmcast_library(client_play dmcast_protocol PkgConfig::GStreamer)
