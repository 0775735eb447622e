#include "server/live/playlist.hpp"

#include <algorithm>
#include <boost/endian/conversion.hpp>
#include <filesystem>
#include <map>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "server/prepare/demux/language.hpp"

namespace dmcast::server::live {
namespace {

using Attributes = std::map<std::string, std::string>;

Attributes parse_attributes(std::string_view text) {
  Attributes attributes;
  while (!text.empty()) {
    const auto [name, rest] = split_once(text, '=');
    const bool quoted = rest.starts_with('"');
    const auto [value, after] = split_once(rest.substr(quoted ? 1 : 0), quoted ? '"' : ',');
    attributes[std::string(trim(name))] = value;
    text = quoted ? split_once(after, ',').second : after;
  }
  return attributes;
}

/// "SIZE@OFFSET". Without an offset, it goes on where `resource` ended.
void read_byte_range(std::string_view text, Resource& resource) {
  const auto [size, offset] = split_once(text, '@');
  resource.offset = parse_number<std::uint64_t>(offset).value_or(resource.offset);
  resource.size = parse_number<std::uint64_t>(size);
}

/// What applies to the segments from here on.
struct Encryption {
  std::string key_url;
  std::string iv;

  void read(Attributes tag, const std::string& base) {
    if (tag["METHOD"] != "NONE" && tag["METHOD"] != "AES-128")
      throw BadInput("it is encrypted, in a way that only its own players undo");
    if (!tag["KEYFORMAT"].empty() && tag["KEYFORMAT"] != "identity") return;
    key_url = tag["METHOD"] == "NONE" ? "" : resolve_url(base, tag["URI"]);
    iv = tag["IV"];
  }

  void apply(Resource& resource, std::uint64_t number) const {
    resource.key_url = key_url;
    resource.iv = {};
    if (key_url.empty()) return;
    if (iv.size() <= 2) return boost::endian::store_big_u64(&resource.iv[8], number);
    const std::string digits = std::string(32, '0') + iv.substr(2);
    for (std::size_t i = 0; i < 16; ++i) {
      const char* pair = &digits[digits.size() - 32 + 2 * i];
      std::from_chars(pair, pair + 2, resource.iv[i], 16);
    }
  }
};

ts::TrackFormat labels_of(Attributes& media) {
  const auto has = [&](const char* mark) { return media["CHARACTERISTICS"].find(mark) != std::string::npos; };
  return {.language = prepare::demux::language_code(media["LANGUAGE"]),
          .audio_type = has("describes-video")   ? ts::AudioType::described
                        : has("enhances-speech") ? ts::AudioType::hearing_impaired
                                                 : ts::AudioType::ordinary,
          .precedence = media["DEFAULT"] == "YES" ? ts::Precedence::preferred : ts::Precedence::ordinary};
}

std::pair<bool, std::uint64_t> worth_of(Attributes variant) {
  const auto names = [&](const char* codec) { return variant["CODECS"].find(codec) != std::string::npos; };
  const bool has_picture =
      variant["CODECS"].empty() || variant.contains("RESOLUTION") ||
      std::ranges::any_of(std::array{"avc", "hvc", "hev", "av01", "vp09", "mp4v"}, names);
  return {has_picture, parse_number<std::uint64_t>(variant["BANDWIDTH"]).value_or(0)};
}

}  // namespace

std::string resolve_url(const std::string& base, std::string_view reference) {
  if (const std::size_t colon = reference.find(':'); colon < reference.find_first_of("/?"))
    return std::string(reference);
  if (reference.starts_with("//")) return base.substr(0, base.find("//")) + std::string(reference);
  const std::string place = base.substr(0, base.find('?'));
  const std::size_t root = std::min(place.find('/', place.find("//") + 2), place.size());
  const std::string_view path = reference.substr(0, reference.find('?'));
  const std::string folder = root < place.size() ? place.substr(root, place.rfind('/') + 1 - root) : "/";
  std::string whole =
      path.empty() ? place.substr(root) : (path.starts_with('/') ? "" : folder) + std::string(path);
  if (whole.find("./") != std::string::npos) whole = std::filesystem::path(whole).lexically_normal();
  return place.substr(0, root) + whole + std::string(reference.substr(path.size()));
}

MediaPlaylist parse_media_playlist(std::string_view text, const std::string& url) {
  if (text.substr(0, 16).find("#EXTM3U") == std::string_view::npos)
    throw BadInput("what it lists as a playlist is none");
  MediaPlaylist playlist;
  Segment next;
  Encryption encryption;
  for (const std::string_view raw : split(text.substr(text.find('#')), '\n')) {
    const std::string_view line = trim(raw);
    const auto [tag, value] = split_once(line, ':');
    if (tag == "#EXT-X-MEDIA-SEQUENCE")
      playlist.first_number = parse_number<std::uint64_t>(trim(value)).value_or(0);
    if (tag == "#EXT-X-TARGETDURATION")
      playlist.longest_segment = 1s * parse_number<std::uint16_t>(trim(value)).value_or(0);
    if (tag == "#EXT-X-ENDLIST") playlist.ended = true;
    if (tag == "#EXT-X-DISCONTINUITY") next.discontinuity = true;
    if (tag == "#EXT-X-BYTERANGE") read_byte_range(value, next.media);
    if (tag == "#EXT-X-KEY") encryption.read(parse_attributes(value), url);
    if (tag == "#EXT-X-MAP") {
      Attributes map = parse_attributes(value);
      Resource& header = next.header.emplace(Resource{resolve_url(url, map["URI"])});
      read_byte_range(map["BYTERANGE"], header);
      encryption.apply(header, 0);
    }
    if (line.empty() || line[0] == '#') continue;
    next.media.url = resolve_url(url, line);
    if (!next.media.size) next.media.offset = 0;
    encryption.apply(next.media, playlist.end_number());
    playlist.segments.push_back(next);
    next.media.offset += std::exchange(next.media.size, std::nullopt).value_or(0);
    next.discontinuity = false;
  }
  return playlist;
}

Selection select_renditions(std::string_view text, const std::string& url) {
  std::vector<Attributes> variants;
  std::vector<Attributes> alternatives;
  for (const std::string_view raw : split(text, '\n')) {
    const std::string_view line = trim(raw);
    const auto [tag, value] = split_once(line, ':');
    if (tag == "#EXT-X-MEDIA") alternatives.push_back(parse_attributes(value));
    if (tag == "#EXT-X-STREAM-INF") variants.push_back(parse_attributes(value));
    if (!line.empty() && line[0] != '#' && !variants.empty()) variants.back().try_emplace("URI", line);
  }
  if (variants.empty()) return {{{url}}};

  Attributes& variant = *std::ranges::max_element(variants, {}, worth_of);
  Selection selection{{{resolve_url(url, variant["URI"])}}};
  std::vector<Rendition>& renditions = selection.renditions;
  for (Attributes& media : alternatives) {
    const std::string& type = media["TYPE"];
    if (media["GROUP-ID"] != variant[type]) continue;
    const std::string own = resolve_url(url, media["URI"].empty() ? variant["URI"] : media["URI"]);
    if (type == "SUBTITLES") selection.has_subtitles = true;
    if (type == "VIDEO" && media["DEFAULT"] == "YES") renditions[0].url = own;
    if (type != "AUDIO") continue;
    if (own != resolve_url(url, variant["URI"])) {
      renditions.push_back({.url = own, .gives_picture = false, .labels = labels_of(media)});
    } else if (!renditions[0].labels) {
      renditions[0].labels = labels_of(media);
    }
  }
  renditions[0].gives_sound = renditions.size() == 1 || renditions[0].labels;
  return selection;
}

}  // namespace dmcast::server::live
