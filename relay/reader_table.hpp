#pragma once

#include "relay/segment_storage.hpp"

namespace dmcast::relay {

/// Tells a relay's store who reads what: the planner's promises, and the engine's outputs.
class ReaderTable final : public engine::StoreHooks {
 public:
  ReaderTable(SegmentStorage& storage, engine::Supplies& supplies, std::function<ClusterTime()> now)
      : storage_(storage), supplies_(supplies), now_(std::move(now)) {}

  void assign(const protocol::Assignment& assignment);
  /// Those who were waiting for that clip's index begin.
  void indexed(const store::CachedClip& clip);

  struct Promise {
    protocol::InputSpec spec;
    engine::SupplyPtr supply;
    store::ReaderId reader = 0;

    ClusterTime begins() const { return spec.course.start + spec.course.from; }
  };
  /// By when they begin.
  const std::map<std::pair<ClusterTime, protocol::StreamId>, const Promise*>& promises() const {
    return by_time_;
  }
  /// What RTP rings hold at present, in time.
  Duration ring_time() const;

  /// The next output to be attached is for a child's fetch with that urgency.
  void expect_fetch(protocol::Urgency urgency) { next_urgency_ = urgency; }

  void output_changed(engine::Output& output) override;
  void packet_arrived(engine::ClipSupply& supply, const protocol::Packet& packet) override {
    storage_.take_pushed(supply, packet);
  }
  void make_room() override { storage_.make_room(); }

 private:
  struct Sending {
    engine::Output* output = nullptr;
    std::optional<protocol::Urgency> urgency;  ///< If it is for a child's fetch.
    std::vector<store::ReaderId> readers;
  };

  void begin(Promise& promise);
  void begin(Sending& sending);
  void remove(protocol::StreamId input);

  SegmentStorage& storage_;
  engine::Supplies& supplies_;
  std::function<ClusterTime()> now_;
  std::map<protocol::StreamId, Promise> promises_;
  std::map<std::pair<ClusterTime, protocol::StreamId>, const Promise*> by_time_;
  std::map<protocol::StreamId, Sending> outputs_;
  std::optional<protocol::Urgency> next_urgency_;
};

}  // namespace dmcast::relay
