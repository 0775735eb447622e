#pragma once

// clang-format off
#include <utility>  // Boost 1.74's Asio needs it first
#include <boost/asio/io_context.hpp>
// clang-format on

#include "common/io/loop.hpp"

namespace dmcast::io {

struct Loop::State {
  boost::asio::io_context context{1};
};

}  // namespace dmcast::io
