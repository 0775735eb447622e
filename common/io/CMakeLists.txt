dmcast_library(io dmcast_io_system PkgConfig::Prometheus)
dmcast_subfolders()
