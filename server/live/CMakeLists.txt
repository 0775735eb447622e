pkg_check_modules(Srt REQUIRED IMPORTED_TARGET srt)
dmcast_library(server_live dmcast_server_demux dmcast_config PkgConfig::Srt)
