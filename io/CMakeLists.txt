dmcast_library(io dmcast_stream Boost::headers OpenSSL::SSL PkgConfig::Prometheus)
