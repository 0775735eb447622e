#pragma once

#include "relay/viewers/http/ts_body.hpp"

namespace dmcast::relay::viewers::http {

/// A part of a held clip, which the kernel sends from its file as fast as the viewer reads. If the file is
/// damaged or the disk is slow, the rest comes as a stream.
class FileBody final : public io::HttpBody, engine::Sink {
 public:
  /// The node must have the clip's file.
  FileBody(const Services& services, ClipPart part);

  void ask(const TsBody::OnAnswer& on_answer);
  void resume(Writer& writer) override;

 private:
  std::size_t send(const engine::Burst& burst) override { return burst.packets.size(); }
  bool stands_by() const override { return true; }
  void end(engine::Ending ending) override;

  access::Host& host() const { return services_.pending.host(); }
  void send_more();
  void await_reader();
  void ask_for_stream();

  const Services& services_;
  std::optional<CountedViewer> counted_{services_};
  ClipPart left_;
  engine::SupplyPtr supply_;
  Writer* writer_ = nullptr;
  ClusterTime written_at_;
  ClusterTime waiting_since_ = never;  // for the disk
  bool revoked_ = false;
  io::Timer timer_;
  std::optional<access::ViewerLease> lease_;  // by which the node and the planner know of the viewer
  std::optional<TsBody> stream_;
};

}  // namespace dmcast::relay::viewers::http
