#include "server/prepare/demux/stream_types.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "server/ts/ps_splitter.hpp"

namespace dmcast::server::prepare::demux {
namespace {

enum DescriptorTag : std::uint8_t {
  registration_tag = 0x05,
  language_tag = 0x0a,
  teletext_tag = 0x56,
  subtitling_tag = 0x59,
  ac3_tag = 0x6a,
  enhanced_ac3_tag = 0x7a,
  dts_tag = 0x7b,
  extension_tag = 0x7f,
};

constexpr std::string_view ac3_sync = "\x0b\x77";
constexpr std::uint8_t true_hd_type = 0x83;

std::string_view descriptor(const ts::ProgramMap::Stream& stream, DescriptorTag tag) {
  const auto found = stream.descriptors.find(tag);
  return found != stream.descriptors.end() ? as_text(found->second) : "";
}

std::string opus_caps(const ts::ProgramMap::Stream& stream) {
  // Beyond stereo, the channels are coded in pairs as Vorbis orders them.
  static constexpr std::array<std::pair<int, const char*>, 6> layouts{{{1, "0,2,1"},
                                                                       {2, "0,1,2,3"},
                                                                       {2, "0,4,1,2,3"},
                                                                       {2, "0,4,1,2,3,5"},
                                                                       {3, "0,4,1,2,3,5,6"},
                                                                       {3, "0,6,1,2,3,4,5,7"}}};
  const std::string_view code = descriptor(stream, extension_tag);
  const int channels = code.size() >= 2 ? code[1] : 2;
  if (channels < 3 || channels > 8) {
    return fmt::format("audio/x-opus,rate=48000,channel-mapping-family=0,channels={}", channels == 1 ? 1 : 2);
  }
  const auto [pairs, mapping] = layouts.at(static_cast<std::size_t>(channels - 3));
  return fmt::format(
      "audio/x-opus,rate=48000,channel-mapping-family=1,channels={},stream-count={},coupled-count={},"
      "channel-mapping=<{}>",
      channels, channels - pairs, pairs, mapping);
}

/// A private stream is known by its descriptors, or failing those by how it begins.
std::string private_caps(const ts::ProgramMap::Stream& stream, protocol::ByteView body) {
  const std::string_view name = descriptor(stream, registration_tag).substr(0, 4);
  const auto has = [&](DescriptorTag tag) { return stream.descriptors.contains(tag); };
  if (has(teletext_tag)) return "application/x-teletext";
  if (has(subtitling_tag)) return "subpicture/x-dvb";
  if (name == "Opus") return opus_caps(stream);
  if (name == "BSSD") return "audio/x-smpte-302m";
  if (has(enhanced_ac3_tag) || name == "EAC3") return "audio/x-eac3";
  if (has(ac3_tag) || name == "AC-3" || as_text(body).starts_with(ac3_sync)) return "audio/x-ac3";
  if (has(dts_tag) || name.starts_with("DTS") || as_text(body).starts_with("\x7f\xfe\x80\x01"))
    return "audio/x-dts";
  if (stream.type == 0x06 && body.size() > 1 && body[0] == 0xff && body[1] >= 0xf0) {
    return (body[1] & 0x06) == 0 ? "audio/mpeg,mpegversion=4,stream-format=adts" : "audio/mpeg,mpegversion=1";
  }
  return fmt::format("private/stream-type-{:02x}", stream.type);
}

std::string caps_text(const ts::ProgramMap::Stream& stream, protocol::ByteView body) {
  switch (stream.type) {
    case 0x01: return "video/mpeg,mpegversion=1,systemstream=false";
    case 0x02: return "video/mpeg,mpegversion=2,systemstream=false";
    case 0x03:
    case 0x04: return "audio/mpeg,mpegversion=1";
    case 0x0f: return "audio/mpeg,mpegversion=4,stream-format=adts";
    case 0x10: return "video/mpeg,mpegversion=4,systemstream=false";
    case 0x11: return "audio/mpeg,mpegversion=4,stream-format=loas";
    case 0x1b: return "video/x-h264,stream-format=byte-stream";
    case 0x24: return "video/x-h265,stream-format=byte-stream";
    case 0x33: return "video/x-h266";
    case 0x80: return "audio/x-private-ts-lpcm";
    case 0x81:
    case true_hd_type: return "audio/x-ac3";
    case 0x85: return "audio/x-dts";
    case 0x84:
    case 0x87: return "audio/x-eac3";
    case 0x90: return "subpicture/x-pgs";
    case 0xc1:
    case 0xc2:
    case 0xcf:
    case 0xdb: throw BadInput("it is encrypted");  // HLS's SAMPLE-AES
    case 0xea: return "video/x-wmv,wmvversion=3,format=WVC1";
    case ts::dvd_pcm_type: return "audio/x-private1-lpcm";
    case ts::dvd_subtitle_type: return "subpicture/x-dvd";
    case ts::camera_alaw_type: return "audio/x-alaw,rate=8000,channels=1";
    case ts::camera_mulaw_type: return "audio/x-mulaw,rate=8000,channels=1";
    case ts::unknown_video_type: return "video/x-unknown";
    default: return private_caps(stream, body);
  }
}

}  // namespace

Owned<GstCaps> caps_of(const ts::ProgramMap::Stream& stream, protocol::ByteView body) {
  return Owned<GstCaps>(gst_caps_from_string(caps_text(stream, body).c_str()));
}

std::string language_of(const ts::ProgramMap::Stream& stream) {
  const std::string_view code = descriptor(stream, language_tag).substr(0, 3);
  return std::string(std::ranges::all_of(code, [](char c) { return c >= 'a' && c <= 'z'; }) ? code : "");
}

bool is_true_hd(const ts::ProgramMap::Stream& stream, protocol::ByteView body) {
  return stream.type == true_hd_type && !as_text(body).starts_with(ac3_sync);
}

}  // namespace dmcast::server::prepare::demux
