dmcast_library(server_demux dmcast_ts PkgConfig::FFmpeg)
