# All that touches the kernel's network, timers and threads. The simulation links its own in its place.
dmcast_library(io_system dmcast_protocol Boost::headers OpenSSL::SSL)
