dmcast_library(server_demux dmcast_server_ts PkgConfig::FFmpeg)
