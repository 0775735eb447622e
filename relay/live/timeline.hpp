#pragma once

#include <deque>

#include "common/protocol/fetch.hpp"

namespace dmcast::relay::live {

/// Where a live clip's past can be cut for HLS. The server keeps it, so that every node cuts alike.
class Timeline {
 public:
  /// No stretch is shorter than that, but for one that ends in silence.
  explicit Timeline(Duration shortest) : shortest_(shortest) {}

  /// In rising order. A packet without a payload stands for one that is on disk.
  void add(const protocol::Packet& packet);
  void drop_before(Duration position);

  /// Of the stretches that have ended, those that begin at `from` or later.
  protocol::LiveListing listing(Duration from) const;

 private:
  struct Stretch {
    Duration begin{};
    Duration end{};
    std::uint64_t silences_before = 0;
  };

  void close(Duration end);
  void read_tracks(protocol::ByteView payload);

  Duration shortest_;
  std::deque<Stretch> stretches_;
  std::optional<std::uint64_t> first_number_;
  std::uint64_t silences_ = 0;
  std::optional<Duration> open_since_;
  Duration last_due_{};
  protocol::PacketNumber last_number_ = 0;
  std::uint64_t open_bytes_ = 0;
  protocol::LiveListing tracks_;
};

}  // namespace dmcast::relay::live
