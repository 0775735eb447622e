#pragma once

#include <list>

#include "common/io/http.hpp"
#include "relay/viewers/access/host.hpp"
#include "relay/viewers/hls/segment_list.hpp"

namespace dmcast::relay::viewers::hls {

/// Answers with segments that the kernel sends from a held clip's file.
class FileAnswers {
 public:
  using Fallback = std::function<io::HttpResponse()>;

  FileAnswers(io::Loop& loop, access::Host& host) : loop_(loop), host_(host) {}

  /// `until` is `forever` for a clip's last segment. `fallback` answers if the disk is slow or the file is
  /// damaged.
  io::HttpResponse answer(const engine::SupplyPtr& supply, Duration from, Duration until,
                          const Fallback& fallback);

 private:
  io::HttpResponse take(engine::ClipSupply& supply, Duration from, Duration until);

  io::Loop& loop_;
  access::Host& host_;
  /// One for each request that waits for the disk.
  std::list<std::shared_ptr<std::optional<io::Timer>>> waits_;
};

}  // namespace dmcast::relay::viewers::hls
