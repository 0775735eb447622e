dmcast_library(server_media dmcast_stream PkgConfig::GStreamer)
