#include "relay/viewers/hls/hls_viewers.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "relay/viewers/hls/download.hpp"
#include "relay/viewers/hls/playlists.hpp"
#include "relay/viewers/http_refusal.hpp"
#include "relay/viewers/session_list.hpp"

namespace dmcast::relay::viewers::hls {
namespace {

using access::Refusal;

constexpr std::string_view playlist_type = "application/vnd.apple.mpegurl";
constexpr std::string_view playlist_suffix = ".m3u8";
/// In place of a track: the viewer's own master playlist, and whether it has a stream.
constexpr std::string_view about_viewer = "viewer";
/// Half of what the server has of any live clip, so that a segment can be had for as long again as it was
/// listed.
constexpr Duration least_live_list = protocol::least_live_past / 2 - 2s;
constexpr Duration arrival_interval = 50ms;

io::HttpResponse not_found(const std::string& why) {
  return to_response({Refusal::Kind::not_found, why});
}

io::HttpResponse revoked() {
  return to_response({Refusal::Kind::revoked, "the operator has stopped this viewing"});
}

template <typename Number>
std::optional<Number> number_after(std::string_view prefix, std::string_view text) {
  return text.starts_with(prefix) ? parse_number<Number>(text.substr(prefix.size())) : std::nullopt;
}

/// Where a player begins in a live list that ends at `edge`: three target durations back, or as far as it is
/// sure to reach. Nothing if it is shorter.
std::optional<std::uint64_t> live_beginning(const SegmentList& list, Duration edge) {
  const Duration enough = std::min<Duration>(
      3 * list.target_duration(), std::max<Duration>(protocol::least_live_past - 2 * list.longest, 1s));
  Duration listed{};
  for (std::uint64_t number = list.number_at(edge); number > list.first_number;) {
    if ((listed += list[--number].length) >= enough) return number;
  }
  return std::nullopt;
}

}  // namespace

HlsViewers::HlsViewers(const Services& services)
    : services_(services),
      lists_(services.loop, host()),
      files_(services.loop, host()),
      waiting_timer_(services.loop, [this] {
        waiting_.remove_if([this](const Arrival& arrival) { return welcome(arrival); });
        if (!waiting_.empty()) waiting_timer_.after(arrival_interval);
      }) {}

std::optional<io::HttpResponse> HlsViewers::answer(const io::HttpRequest& request) {
  if (const auto address = Address::parse(request.url.path)) return answer_viewer(request, *address);
  if (request.url.path.ends_with(playlist_suffix)) return arrive(request);
  return std::nullopt;
}

io::HttpResponse HlsViewers::arrive(const io::HttpRequest& request) {
  const std::string& path = request.url.path;
  const auto read = services_.access.read_play_request(
      path.substr(1, path.size() - 1 - playlist_suffix.size()), request.url);
  if (const auto* refusal = std::get_if<Refusal>(&read)) return to_response(*refusal);
  if (request.method == "HEAD") return {200, std::string(playlist_type)};
  if (const auto refusal = check_room()) return to_response(*refusal);

  const auto& wanted = std::get<protocol::PlayRequest>(read);
  const protocol::ClipEntry& clip = *host().catalog().find(wanted.clip);
  Arrival arrival{.address = {.viewer = random_hex(8),
                              .expires = access::AccessControl::expiry_of(request.url).value_or(0s),
                              .delay = std::chrono::floor<std::chrono::milliseconds>(wanted.delay),
                              .key = clip.key},
                  .start = wanted.position};
  // A relative URL also works behind a proxy that adds to the path.
  for (auto depth = std::ranges::count(split_once(request.url.target, '?').first, '/'); depth > 1; --depth)
    arrival.root += "../";
  return {.later = [this, clip, arrival](const Respond& respond) mutable {
    arrival.respond = respond;
    lists_.load(clip, [this, clip, arrival](const SegmentLists::Entry* entry) {
      entry != nullptr ? admit(arrival, clip, entry->list) : explain(clip.name, arrival.respond);
    });
  }};
}

void HlsViewers::explain(const std::string& clip, const Respond& respond) {
  // Asking for a stream gives the reason, and has a clip that waits to be prepared go first.
  const auto inquiry = inquiries_.emplace(inquiries_.end());
  const auto answer = [this, inquiry, respond](const Refusal& refusal) {
    respond(to_response(refusal));
    inquiries_.erase(inquiry);
  };
  inquiry->emplace(
      services_.pending, protocol::PlayRequest{.clip = clip},
      access::ViewerLease::Handlers{
          [answer](const protocol::OutputSpec&) {
            answer({Refusal::Kind::unavailable,
                    "HLS needs a TCP link from each relay to its parent, and one is not up", 2s});
          },
          answer});
}

void HlsViewers::admit(Arrival arrival, const protocol::ClipEntry& clip, const SegmentList& list) {
  if (const auto refusal = check_room()) return arrival.respond(to_response(*refusal));
  arrival.viewer = viewer_for(arrival.address, clip).get();
  Duration position = arrival.viewer->edge();
  if (!clip.live) {
    position = list[list.number_at(arrival.start)].begin;
  } else if (const auto number = live_beginning(list, position)) {
    position = list[*number].begin;
  } else if (!list.segments.empty() && position + 2s < list.segments.front().begin) {
    return arrival.respond(
        not_found(fmt::format("only the last {} of \"{}\" can be watched",
                              to_string(std::chrono::floor<std::chrono::seconds>(
                                  host().now().time_since_epoch() - list.segments.front().begin)),
                              clip.name)));
  } else if (!list.segments.empty()) {
    position = list.segments.front().begin;
  }
  arrival.gives_up_at = host().now() + std::clamp<Duration>(5 * list.longest, 15s, 30s);
  arrival.viewer->admit(list, position, [this, arrival](const std::optional<Refusal>& refusal) {
    if (refusal) {
      arrival.respond(to_response(*refusal));
      arrival.viewer->leave();
    } else if (!welcome(arrival)) {
      if (waiting_.empty()) waiting_timer_.after(arrival_interval);
      waiting_.push_back(arrival);
    }
  });
}

bool HlsViewers::welcome(const Arrival& arrival) {
  Viewer& viewer = *arrival.viewer;
  const protocol::ClipEntry* clip = host().catalog().find_key(viewer.key());
  const SegmentLists::Entry* entry = lists_.find(viewer.key());
  if (clip == nullptr || entry == nullptr || !viewer.is_awake()) {
    arrival.respond(to_response({Refusal::Kind::unavailable, "the clip has just changed", 1s}));
    return true;
  }
  const SegmentList& list = entry->list;
  viewer.keep_awake();
  if (clip->live) {
    const auto first = live_beginning(list, viewer.edge());
    const bool at_hand =
        first && viewer.tail().held_until(list[*first].begin, list[*first].end()) >= list[*first].end();
    // Without memory for a tail, the player's first download moves the lease back.
    const bool ready = first && (at_hand || !viewer.is_at_source() || !host().has_spare_memory());
    // A source that has only just begun is waited for longer.
    const bool is_growing =
        !first && !list.segments.empty() && viewer.edge() < list.segments.back().end() + 2 * list.longest;
    if (!ready && host().now() < arrival.gives_up_at + (is_growing ? 15s : 0s)) return false;
    if (!first) {
      arrival.respond(
          to_response({Refusal::Kind::unavailable,
                       fmt::format("nothing is coming from the source of \"{}\"", clip->name), 5s}));
      viewer.leave();
      return true;
    }
    viewer.first_listed = *first;
  }
  arrival.respond(master(arrival.address, *clip, list, arrival.root, arrival.start));
  return true;
}

io::HttpResponse HlsViewers::master(const Address& address, const protocol::ClipEntry& clip,
                                    const SegmentList& list, const std::string& root, Duration start) const {
  const std::string folder = root + address.folder(services_.access.rules().secret);
  return {200,
          std::string(playlist_type),
          master_playlist(clip, list, folder, start),
          {{"Content-Location", fmt::format("{}{}/{}", folder, about_viewer, playlist_file)}}};
}

io::HttpResponse HlsViewers::answer_viewer(const io::HttpRequest& request, const Address& address) {
  const access::AccessRules& rules = services_.access.rules();
  const auto known = viewers_.find(address.viewer);
  // As with other players, a link's expiry does not stop one that has begun.
  const bool link_holds =
      known != viewers_.end() ||
      (address.expires == 0s ? !rules.signed_links
                             : host().now().time_since_epoch() / 1s < address.expires.count());
  const bool is_signed = (known != viewers_.end() && known->second->address.has_token_of(address)) ||
                         address.is_signed_by(rules.secret);
  if (!is_signed || !link_holds) {
    ++services_.access.refused.link;
    return to_response(
        {Refusal::Kind::forbidden, is_signed ? "the link has expired" : "the link's signature is wrong"});
  }
  if (known != viewers_.end() && known->second->is_revoked()) return revoked();
  if (address.track == about_viewer && address.file != playlist_file) {
    if (known == viewers_.end()) return {204};
    if (request.method == "DELETE") known->second->leave();
    return known->second->refusal() && request.method != "DELETE" ? to_response(*known->second->refusal())
                                                                  : io::HttpResponse{204};
  }
  const protocol::ClipEntry* clip = host().catalog().find_key(address.key);
  if (clip == nullptr) return not_found("the clip has changed or gone; open its link again");
  if (address.track.starts_with(track::subtitles)) return subtitles(address, *clip);
  if (SegmentLists::Entry* entry = lists_.find(clip->key)) return answer_track(request, address, *entry);
  return {.later = [this, request, address, clip = *clip](const Respond& respond) {
    lists_.load(clip, [=, this](SegmentLists::Entry* entry) {
      entry != nullptr ? respond(answer_track(request, address, *entry)) : explain(clip.name, respond);
    });
  }};
}

io::HttpResponse HlsViewers::answer_track(const io::HttpRequest& request, const Address& address,
                                          SegmentLists::Entry& entry) {
  const protocol::ClipEntry* clip = host().catalog().find_key(address.key);
  if (clip == nullptr) return not_found("the clip has changed or gone; open its link again");
  const SegmentList& list = entry.list;
  if (address.track == about_viewer) return master(address, *clip, list, "../../../../", {});

  std::optional<ts::TrackFilter> filter;
  if (const auto pid = number_after<ts::Pid>(track::sound, address.track);
      pid && std::ranges::count(list.sounds, *pid, &protocol::SoundTrack::pid) > 0) {
    filter.emplace(pid);
  } else if (address.track == track::picture) {
    filter.emplace(std::nullopt);
  } else if (address.track != track::all) {
    return not_found("the clip has no such track");
  }
  const std::shared_ptr<Viewer> viewer = viewer_for(address, *clip);
  if (viewer->is_revoked()) return revoked();  // while its list was being loaded
  if (viewer->address.signature.empty()) viewer->address = address;
  if (address.file == playlist_file) return playlist(request, *clip, *viewer, entry);

  const auto [name, extension] = split_once(address.file, '.');
  const auto number = parse_number<std::uint64_t>(name);
  if (!number || extension != "ts" || !list.has(*number)) return not_found("the clip has no such segment");
  if (request.method != "GET") return {.status = 200, .content_type = "video/mp2t"};
  if (const auto refusal = viewer->is_awake() ? std::nullopt : check_room()) return to_response(*refusal);
  Viewer::Track& place = viewer->track(address.track);
  const bool needs_lead = viewer->begin_download(place, list, *number);
  const Segment& segment = list[*number];
  // Also if the link is full: the download then waits, where ffmpeg would skip a segment that is refused.
  const auto download = [=, this, &place]() -> io::HttpResponse {
    return {.content_type = "video/mp2t",
            .stream = std::make_shared<Download>(services_.loop, viewer, place, segment, needs_lead, filter)};
  };
  if (!viewer->has_file() || filter) return download();
  return files_.answer(viewer->tail().supply(), segment.begin,
                       segment.end() < clip->length ? segment.end() : forever, download);
}

io::HttpResponse HlsViewers::playlist(const io::HttpRequest& request, const protocol::ClipEntry& clip,
                                      Viewer& viewer, SegmentLists::Entry& entry) const {
  constexpr std::size_t most_kept = 16;
  const SegmentList& list = entry.list;
  std::pair<std::uint64_t, std::uint64_t> range{0, list.end_number()};
  if (clip.live) {
    const auto beginning = live_beginning(list, viewer.edge());
    if (!beginning) return to_response({Refusal::Kind::unavailable, "the clip has too few segments yet", 1s});
    range.second = list.number_at(viewer.edge());
    const Duration oldest =
        std::min(list[range.second - 1].end() - least_live_list, list.segments.back().end() - clip.keep);
    range.first =
        std::min(*beginning, std::max(list.number_at(oldest), clip.keep > 0s ? 0 : viewer.first_listed));
  }
  auto text = entry.playlists.find(range);
  if (text == entry.playlists.end()) {
    // A list of a whole day is large, and is soon out of date.
    if (entry.playlists.size() >= (clip.keep > 1h ? 2 : most_kept))
      entry.playlists.erase(entry.playlists.begin());
    text = entry.playlists
               .emplace(range,
                        clip.live ? live_playlist(list, range.first, range.second) : stored_playlist(list))
               .first;
  }
  return text->second.response(request, std::string(playlist_type));
}

io::HttpResponse HlsViewers::subtitles(const Address& address, const protocol::ClipEntry& clip) const {
  const auto place = number_after<std::size_t>(track::subtitles, address.track);
  if (!place || *place >= clip.details.subtitles.size()) return not_found("the clip has no such track");
  if (address.file == playlist_file) return {200, std::string(playlist_type), subtitle_playlist(clip.length)};
  if (address.file != subtitle_file) return not_found("the clip has no such segment");
  return {.later = [this, id = clip.details.subtitles[*place].text,
                    first = clip.details.first_timestamp](const Respond& respond) {
    host().look_up(
        {.clip = id, .subject = protocol::Query::Subject::attachment},
        [=](const protocol::QueryAnswer& answer) {
          respond(answer.attachment.empty()
                      ? to_response({Refusal::Kind::unavailable,
                                     "the subtitles are not held here, and the server is out of reach", 5s})
                      : io::HttpResponse{200, "text/vtt; charset=utf-8",
                                         with_timestamp_map(answer.attachment, first)});
        });
  }};
}

std::shared_ptr<Viewer> HlsViewers::viewer_for(const Address& address, const protocol::ClipEntry& clip) {
  if (const auto known = viewers_.find(address.viewer); known != viewers_.end()) return known->second;
  forget_sleepers();
  return viewers_[address.viewer] = std::make_shared<Viewer>(services_, clip, address.delay);
}

std::optional<Refusal> HlsViewers::check_room() const {
  return services_.check_http_room(inquiries_.size());
}

void HlsViewers::forget_sleepers() {
  // One who is forgotten can still go on, unless its link has expired meanwhile.
  constexpr std::size_t between_sweeps = 1024;
  if (viewers_.size() % between_sweeps != 0) return;
  const Duration patience =
      viewers_.size() > services_.http_viewers + 16 * between_sweeps ? 10s : longest_pause;
  std::erase_if(viewers_, [&](const auto& viewer) {
    return !viewer.second->is_awake() && host().now() >= viewer.second->active_at() + patience;
  });
}

}  // namespace dmcast::relay::viewers::hls
