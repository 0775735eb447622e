#include "server/live/playlist_watch.hpp"

#include <utility>

#include "base/crypto.hpp"
#include "base/text.hpp"
#include "server/demux/pipeline.hpp"

namespace dmcast::server {
namespace {

constexpr Duration look_interval = 500ms;
constexpr Duration fetch_patience = 2s;
constexpr std::size_t largest_playlist = 8 << 20;
/// hlsdemux may be about to fetch the newest segment, but would have fetched the one before.
constexpr int changes_until_left_behind = 2;

struct Fetched {
  std::string text;  ///< Empty after a failure.
  std::string url;   ///< After any redirection.
};

Fetched fetch(const std::string& url) {
  Fetched fetched{.url = url};
  Pipeline pipeline;
  GstElement* source = pipeline.add(nullptr, {{"souphttpsrc", {{"location", url}, {"retries", "0"}}}})[0];
  pipeline.sink(
      Pipeline::pad_of(source, "src"),
      [&](GstBuffer* buffer) {
        if (fetched.text.size() < largest_playlist) fetched.text += as_text(MappedBuffer(buffer).bytes());
      },
      [&](GstEvent* event) {
        if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) pipeline.finish();
      });
  pipeline.play();
  const bool whole = pipeline.wait(fetch_patience).kind == Pipeline::Event::Kind::finished;
  const Owned<GstQuery> query(gst_query_new_uri());
  gchar* redirection = nullptr;
  if (whole && gst_element_query(source, query.get()) != FALSE)
    gst_query_parse_uri_redirection(query.get(), &redirection);
  if (redirection != nullptr) fetched.url = take_text(redirection);
  pipeline.stop();
  return whole ? fetched : Fetched{};
}

}  // namespace

Playlist parse_playlist(std::string_view text) {
  Playlist playlist;
  std::uint64_t number = 0;
  bool variant_follows = false;
  for (const std::string_view raw : split(text, '\n')) {
    const std::string_view line = trim(raw);
    const auto [tag, value] = split_once(line, ':');
    if (tag == "#EXT-X-MEDIA-SEQUENCE") number = parse_number<std::uint64_t>(value).value_or(0);
    if (tag == "#EXTINF") playlist.next_segment = ++number;
    variant_follows |= tag == "#EXT-X-STREAM-INF";
    if (variant_follows && !line.empty() && line[0] != '#') return {std::string(line)};
  }
  return playlist;
}

PlaylistWatch::Verdict PlaylistWatch::look() {
  if (monotonic_now() < next_look_) return verdict_;
  Fetched fetched = fetch(url_);
  Playlist playlist = parse_playlist(fetched.text);
  if (!playlist.variant.empty()) {
    playlist = parse_playlist(
        fetch(take_text(gst_uri_join_strings(fetched.url.c_str(), playlist.variant.c_str()))).text);
  }
  next_look_ = monotonic_now() + look_interval;
  if (!playlist.next_segment) return verdict_ = Verdict::unknown;
  const auto before = std::exchange(next_segment_, playlist.next_segment);
  if (before && before != next_segment_) ++changes_;
  return verdict_ = changes_ >= changes_until_left_behind ? Verdict::left_behind : Verdict::waiting;
}

}  // namespace dmcast::server
