dmcast_library(base fmt::fmt spdlog::spdlog OpenSSL::Crypto Threads::Threads)
target_compile_definitions(dmcast_base PRIVATE DMCAST_VERSION="${PROJECT_VERSION}")
