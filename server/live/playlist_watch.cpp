#include "server/live/playlist_watch.hpp"

#include <utility>

#include "common/base/crypto.hpp"
#include "common/base/text.hpp"

namespace dmcast::server::live {
namespace {

constexpr Duration least_look_interval = 500ms;
constexpr Duration fetch_patience = 10s;
constexpr std::size_t largest_playlist = 8 << 20;
/// hlsdemux may be about to fetch the newest segment, but would have fetched the one before.
constexpr int changes_until_left_behind = 2;

}  // namespace

Playlist parse_playlist(std::string_view text) {
  Playlist playlist;
  std::uint64_t number = 0;
  bool variant_follows = false;
  for (const std::string_view raw : split(text, '\n')) {
    const std::string_view line = trim(raw);
    const auto [tag, value] = split_once(line, ':');
    if (tag == "#EXT-X-MEDIA-SEQUENCE") number = parse_number<std::uint64_t>(value).value_or(0);
    if (tag == "#EXT-X-TARGETDURATION")
      playlist.longest_segment = 1s * parse_number<std::uint16_t>(value).value_or(0);
    if (tag == "#EXTINF") playlist.next_segment = ++number;
    variant_follows |= tag == "#EXT-X-STREAM-INF";
    if (variant_follows && !line.empty() && line[0] != '#') return {std::string(line)};
  }
  return playlist;
}

PlaylistWatch::Fetch::Fetch(std::string wanted)
    : url(std::move(wanted)),
      source(pipeline.add(nullptr, {{"souphttpsrc", {{"location", url}, {"retries", "0"}}}})[0]) {
  pipeline.sink(
      prepare::demux::Pipeline::pad_of(source, "src"),
      [this](GstBuffer* buffer) {
        if (text.size() < largest_playlist) text += as_text(prepare::demux::MappedBuffer(buffer).bytes());
      },
      [this](GstEvent* event) {
        if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) pipeline.finish();
      });
  pipeline.play();
}

std::string PlaylistWatch::Fetch::final_url() const {
  const prepare::demux::Owned<GstQuery> query(gst_query_new_uri());
  gchar* redirection = nullptr;
  if (gst_element_query(source, query.get()) != FALSE)
    gst_query_parse_uri_redirection(query.get(), &redirection);
  return redirection != nullptr ? prepare::demux::take_text(redirection) : url;
}

PlaylistWatch::Verdict PlaylistWatch::look() {
  using Kind = prepare::demux::Pipeline::Event::Kind;
  if (!fetch_ && monotonic_now() >= next_look_) fetch_.emplace(url_);
  if (!fetch_) return verdict_;
  const Kind outcome = fetch_->pipeline.wait(0s).kind;
  if (outcome != Kind::finished && outcome != Kind::error && monotonic_now() < fetch_->began + fetch_patience)
    return verdict_;

  const std::string base = fetch_->final_url();
  const bool is_variant = fetch_->is_variant;
  fetch_->pipeline.stop();
  const Playlist playlist = outcome == Kind::finished ? parse_playlist(fetch_->text) : Playlist{};
  fetch_.reset();
  if (!playlist.variant.empty() && !is_variant) {
    fetch_.emplace(prepare::demux::take_text(gst_uri_join_strings(base.c_str(), playlist.variant.c_str())))
        .is_variant = true;
  } else {
    judge(playlist);
  }
  return verdict_;
}

void PlaylistWatch::judge(const Playlist& playlist) {
  next_look_ = monotonic_now() + std::max(least_look_interval, playlist.longest_segment / 2);
  verdict_ = Verdict::unknown;
  if (!playlist.next_segment) return;
  const auto before = std::exchange(next_segment_, playlist.next_segment);
  if (before && before != next_segment_) ++changes_;
  verdict_ = changes_ >= changes_until_left_behind ? Verdict::left_behind : Verdict::waiting;
}

}  // namespace dmcast::server::live
