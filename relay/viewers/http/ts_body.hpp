#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/access/playback.hpp"
#include "relay/viewers/http/clip_part.hpp"
#include "relay/viewers/services.hpp"

namespace dmcast::relay::viewers::http {

/// TS over HTTP at the clip's speed, written straight from memory. The viewer leaves by hanging up.
class TsBody final : public io::HttpBody, access::Playback::Player {
 public:
  /// Called once, and never from ask_for(). It must not destroy the body.
  using OnAnswer = std::function<void(const std::optional<access::Refusal>&)>;

  /// It goes on for as long as its stream does.
  explicit TsBody(const Services& services);
  TsBody(const Services& services, const ClipPart& part);

  /// `wanted` is a protocol::PlayRequest, or the id of a booked request.
  template <typename Wanted>
  void ask_for(const Wanted& wanted, const OnAnswer& on_answer) {
    playback_.emplace(
        services_.pending, wanted,
        access::ViewerLease::Handlers{
            [=, this](const protocol::OutputSpec& output) { admit(output, on_answer); }, on_answer});
  }

  void resume(Writer& writer) override;

  /// It only asks whether there is such a booking, and leaves its stream alone.
  bool head_only = false;

 private:
  std::size_t send(const engine::Burst& burst) override;
  Duration head_start() const override { return first_packet_ ? protocol::segment_length : 0s; }
  bool takes_long_bursts() const override { return true; }
  bool is_reading() const override { return writer_ != nullptr && writer_->is_ready(); }
  void end(engine::Ending ending) override;

  void admit(const protocol::OutputSpec& output, const OnAnswer& on_answer);
  void send_filler();
  void finish(bool whole);

  const Services& services_;
  CountedViewer counted_{services_};
  // For a part: its clip's key, the packet to begin with if that is not the first, the bytes of that packet
  // to leave out, and how many are still to be sent.
  std::string key_;
  std::optional<protocol::PacketNumber> first_packet_;
  std::size_t skipped_ = 0;
  std::optional<std::uint64_t> bytes_left_;

  Writer* writer_ = nullptr;
  std::optional<bool> ended_whole_;
  ClusterTime begins_;
  io::Timer filler_timer_;
  std::optional<access::Playback> playback_;
};

}  // namespace dmcast::relay::viewers::http
