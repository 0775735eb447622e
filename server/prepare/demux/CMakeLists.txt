pkg_check_modules(GStreamerExtras REQUIRED IMPORTED_TARGET
  gstreamer-audio-1.0 gstreamer-tag-1.0 gstreamer-video-1.0)
dmcast_library(server_demux
  dmcast_server_avi dmcast_server_mp4 dmcast_server_ts PkgConfig::GStreamer PkgConfig::GStreamerExtras)
