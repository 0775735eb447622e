dmcast_library(base fmt::fmt spdlog::spdlog OpenSSL::Crypto Threads::Threads)
target_compile_definitions(dmcast_base PRIVATE DMCAST_VERSION="${PROJECT_VERSION}")
set_source_files_properties(system.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
