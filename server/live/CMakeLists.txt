pkg_check_modules(Gio REQUIRED IMPORTED_TARGET gio-2.0)
dmcast_library(server_live dmcast_server_demux PkgConfig::Gio)
