// Transport streams, and the headers of pictures and sound.

#include "common/ts/framing.hpp"
#include "common/ts/live_cutter.hpp"
#include "common/ts/muxer.hpp"
#include "common/ts/track_filter.hpp"
#include "relay/live/timeline.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

using namespace ts;
using namespace std::string_literals;

constexpr std::array video_codecs{Codec::h264, Codec::h265, Codec::mpeg2_video, Codec::mpeg4_video};

/// The first bytes of each unit of a keyframe and its parameter sets.
std::string keyframe_of(Codec codec) {
  switch (codec) {
    case Codec::h264:
      return "\0\0\0\1\x09\xf0\0\0\1\x67\x42\0\x1e\x80\0\0\1\x68\xc0\0\0\1\x06\x06\1\x80\0\0\1\x65\x88\x80"s;
    case Codec::h265:
      return "\0\0\1\x40\1\x0c\0\0\1\x42\1\1"s + std::string(13, '\x90') +
             "\0\0\1\x44\1\xc0\0\0\1\x26\1\xaf\x80"s;
    case Codec::mpeg2_video:
      return "\0\0\1\xb3\x14\1\x0f\x13\0\0\1\xb5\x14\0\0\1\xb8\1\x08\0\0\1\0\0\x0f\xff\0\0\1\1\x13"s;
    default: return "\0\0\1\xb0\1\0\0\1\xb5\x89\0\0\1\x20\1\xc4\0\0\1\xb6\x10\x60"s;
  }
}

Frame frame_at(Duration time, std::size_t track, std::string_view data) {
  return {track, time + 80ms, time + 40ms, 40ms, true, {data.begin(), data.end()}};
}

Seeds transport_streams() {
  Seeds seeds;
  for (const Codec codec : video_codecs) {
    std::string& bytes = seeds.emplace_back();
    Muxer muxer({{codec}, {Codec::opus, 2, "eng"}}, protocol::max_payload_size,
                [&](ByteView payload, Duration, bool) { bytes += as_text(payload); });
    for (const Duration time : {0ms, 40ms, 80ms}) {
      muxer.write(frame_at(time, 0, keyframe_of(codec) + std::string(200, 'v')), {time, time + 20ms});
      muxer.write(frame_at(time, 1, "sound"), {time + 20ms, time + 40ms});
    }
    muxer.finish();
  }
  return seeds;
}

/// No mutation gets past a CRC, so this mends that of each section that lies within one packet.
std::string with_sound_tables(std::string_view input) {
  std::string bytes(input);
  for (std::size_t at = 0; at + ts_packet_size <= bytes.size(); at += ts_packet_size) {
    const ByteView body = parse_ts_packet(as_bytes(bytes).subspan(at, ts_packet_size)).body;
    if (body.size() < 4 || body[0] != 0 || body[1] > 2) continue;
    const std::size_t size = 3 + ((body[2] & 0xfU) << 8 | body[3]);
    if (size < 12 || size >= body.size()) continue;
    const ByteView written = body.subspan(1, size);
    ByteString section(written.begin(), written.end());
    set_section_version(section, section_version(section));
    bytes.replace(at + ts_packet_size - body.size() + 1, size, as_text(section));
  }
  return bytes;
}

/// A live source's tables reach a relay as they were sent.
void fuzz_tracks(std::string_view input) {
  const std::string bytes = with_sound_tables(input);
  for (const std::optional<Pid> sound : {std::optional<Pid>(), std::optional<Pid>(0x101)}) {
    ByteString kept;
    TrackFilter(sound).add(as_bytes(bytes), kept);
    expect(kept.size() % ts_packet_size == 0, "a rendition has whole packets");
  }
  relay::live::Timeline(2s).add({0, 1s, true, false, as_bytes(bytes)});
}

/// The source sends the input, restarts, and sends it again.
void fuzz_live_ts(std::string_view input) {
  const std::string bytes = with_sound_tables(input);
  bool first = true;
  LiveCutter cutter(protocol::max_payload_size, [&](ByteView payload, bool random_access) {
    expect(!payload.empty() && payload.size() <= protocol::max_payload_size &&
               payload.size() % ts_packet_size == 0,
           "a payload is one to seven TS packets");
    for (std::size_t at = 0; at < payload.size(); at += ts_packet_size)
      expect(payload[at] == sync_byte, "each is in sync");
    expect(random_access || !first, "a player can start at the first payload");
    expect(!random_access || parse_ts_packet(payload.first(ts_packet_size)).pid == pat_pid,
           "it starts with the PAT");
    first = false;
  });
  Duration now = 1h;
  for (int run = 0; run < 2; ++run) {
    for (std::string_view rest = bytes; !rest.empty(); cutter.tick(now += 5ms))
      cutter.add(as_bytes(take(rest, 500)), now);
    cutter.tick(now += 1s);
    cutter.lacks(1s);
    cutter.restart({1, input.size() % 2 == 0});
  }
}

void fuzz_video(std::string_view input) {
  for (const Codec codec : video_codecs) {
    VideoScanner scanner(codec);
    scanner.scan(as_bytes(input.substr(0, input.size() / 2)), false);
    const auto picture = scanner.scan(as_bytes(input));
    if (!picture) continue;
    expect(picture->parameters_at <= input.size(), "parameter sets belong within the picture");
    ByteString completed(input.begin(), input.end());
    scanner.complete(*picture, completed);
    const auto again = VideoScanner(codec).scan(completed);
    expect(again && again->delimited, "a completed picture has its delimiter");
  }
}

Seeds video_seeds() {
  Seeds seeds;
  for (const Codec codec : video_codecs) seeds.push_back(keyframe_of(codec));
  return seeds;
}

/// The input is the size of a track's configuration record, the record, and a frame.
void fuzz_framing(std::string_view input) {
  const ByteView record = as_bytes(take(input, take_byte(input)));
  const ByteView frame = as_bytes(input);
  for (const Codec codec : {Codec::h264, Codec::h265}) {
    if (const auto format = LengthPrefixed::parse(codec, record)) {
      const ByteString units = format->to_start_codes(frame);
      expect(units.empty() || as_text(units).starts_with(as_text(start_code)),
             "units begin with a start code");
    }
  }
  if (const auto aac = RawAac::parse(record)) {
    expect(aac->frame_length() > 0s && as_text(aac->to_adts(frame)).ends_with(input), "ADTS wraps the frame");
  }
  is_enhanced_ac3(frame);
  if (const auto aac = RawAac::of_adts(frame)) expect(aac->frame_length() > 0s, "a frame has a length");
  expect(opus_length(frame) >= 0s && as_text(frame_opus(frame)).ends_with(input),
         "an Opus packet is wrapped");
}

Seeds framing_seeds() {
  const auto seed = [](const std::string& record, const std::string& frame) {
    return static_cast<char>(record.size()) + record + frame;
  };
  return {seed("\1\x42\0\x1e\xff\xe1\0\2\x67\x42\1\0\2\x68\xc0"s, "\0\0\0\2\x65\x88"s),
          seed(std::string(21, '\1') + "\xff\1\x20\0\1\0\2\x40\1"s, "\0\0\0\2\x26\1"s),
          seed("\x12\x10", "sound"), seed("", text_of(frame_opus(as_bytes("\xfb\3sound"))))};
}

const Target tracks_target("tracks", fuzz_tracks, transport_streams);
const Target live_ts_target("live-ts", fuzz_live_ts, transport_streams);

const Target video_target("video", fuzz_video, video_seeds);
const Target framing_target("framing", fuzz_framing, framing_seeds);

}  // namespace
}  // namespace dmcast::fuzz
