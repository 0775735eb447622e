#include "config/video_files.hpp"

#include "common/base/text.hpp"

namespace dmcast::config {

bool is_video_name(std::string_view name) {
  static constexpr std::string_view extensions =
      " 3g2 3gp asf avi divx dv f4v flv m2t m2ts m2v m4v mkv mov mp4 mpeg mpg mts mxf ogm ogv qt rm rmvb ts "
      "vob "
      "webm wmv wtv ";
  const std::size_t dot = name.rfind('.');
  if (dot == std::string_view::npos || dot == 0 || name.find(' ', dot) != std::string_view::npos)
    return false;
  return extensions.find(" " + to_lower(name.substr(dot + 1)) + " ") != std::string_view::npos;
}

}  // namespace dmcast::config
