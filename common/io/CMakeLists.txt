dmcast_library(io dmcast_io_system PkgConfig::Prometheus ZLIB::ZLIB)
dmcast_subfolders()
