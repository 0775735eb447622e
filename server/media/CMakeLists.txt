foreach(folder ts mp4 avi demux convert cache live)
  add_subdirectory(../${folder} ../${folder})
endforeach()
dmcast_library(server_media dmcast_server_cache dmcast_server_live dmcast_config CLI11::CLI11)
