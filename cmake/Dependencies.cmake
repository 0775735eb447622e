# Everything comes from the distribution; scripts/install-packages lists the Debian packages.

find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(Prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

if(NOT DMCAST_RELAY_ONLY)
  find_package(SQLite3 REQUIRED)
  pkg_check_modules(Libpq REQUIRED IMPORTED_TARGET libpq)
  pkg_check_modules(Cbc REQUIRED IMPORTED_TARGET cbc)
  pkg_check_modules(FFmpeg REQUIRED IMPORTED_TARGET
    libavformat>=59.27 libavcodec libavfilter libavutil libswresample)
  pkg_check_modules(GStreamer REQUIRED IMPORTED_TARGET
    gstreamer-1.0>=1.22 gstreamer-app-1.0 gstreamer-pbutils-1.0 gstreamer-video-1.0)
endif()
