#pragma once

#include <list>
#include <unordered_map>

#include "relay/viewers/hls/address.hpp"
#include "relay/viewers/hls/file_answers.hpp"
#include "relay/viewers/hls/segment_lists.hpp"
#include "relay/viewers/hls/viewer.hpp"
#include "relay/viewers/services.hpp"

namespace dmcast::relay::viewers::hls {

/// HLS on a node's HTTP port: /CLIP.m3u8, which admits a viewer, and the addresses that it leads to.
class HlsViewers {
 public:
  explicit HlsViewers(const Services& services);

  /// Nothing if the request is not for HLS.
  std::optional<io::HttpResponse> answer(const io::HttpRequest& request);

 private:
  using Respond = io::HttpResponse::Respond;

  /// A player that has asked for /CLIP.m3u8, and has no answer yet.
  struct Arrival {
    Address address;
    Duration start{};
    std::string root;  ///< Leads from its URL to "/".
    Respond respond;
    Viewer* viewer = nullptr;
    ClusterTime gives_up_at;
  };

  access::Host& host() const { return services_.pending.host(); }

  io::HttpResponse arrive(const io::HttpRequest& request);
  void admit(Arrival arrival, const protocol::ClipEntry& clip, const SegmentList& list);
  /// Answers with the reason why a clip has no list.
  void explain(const std::string& clip, const Respond& respond);
  /// Returns false while a live clip has too few segments at hand for a player to begin.
  bool welcome(const Arrival& arrival);
  io::HttpResponse master(const Address& address, const protocol::ClipEntry& clip, const SegmentList& list,
                          const std::string& root, Duration start) const;

  io::HttpResponse answer_viewer(const io::HttpRequest& request, const Address& address);
  io::HttpResponse answer_track(const io::HttpRequest& request, const Address& address,
                                SegmentLists::Entry& entry);
  io::HttpResponse playlist(const io::HttpRequest& request, const protocol::ClipEntry& clip, Viewer& viewer,
                            SegmentLists::Entry& entry) const;
  io::HttpResponse subtitles(const Address& address, const protocol::ClipEntry& clip) const;

  std::shared_ptr<Viewer> viewer_for(const Address& address, const protocol::ClipEntry& clip);
  std::optional<access::Refusal> check_room() const;
  void forget_sleepers();

  const Services& services_;
  SegmentLists lists_;
  std::unordered_map<std::string, std::shared_ptr<Viewer>> viewers_;
  FileAnswers files_;
  std::list<Arrival> waiting_;
  std::list<std::optional<access::ViewerLease>> inquiries_;
  io::Timer waiting_timer_;
};

}  // namespace dmcast::relay::viewers::hls
