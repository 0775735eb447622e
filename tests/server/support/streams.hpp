#pragma once

#include "common/ts/muxer.hpp"

/// Made-up transport streams, and the rules that every stream of ours must keep.
namespace dmcast::test {

using ts::ByteString;
using ts::ByteView;

struct Payload {
  ByteString bytes;
  Duration due{};
  bool random_access = false;
};
using Payloads = std::vector<Payload>;

ByteString joined(const Payloads& payloads);

/// H.264 with real headers before meaningless data.
ByteString h264_parameters();
ByteString h264_picture(bool keyframe, std::size_t size, bool with_parameters);

struct MadeUpStream {
  Duration start = 1s;
  Duration length = 3s;
  bool repeats_parameters = true;
  bool video = true;
  bool sound = true;
};
/// 25 pictures a second with a keyframe each second, one TS packet to a payload.
Payloads make_stream(const MadeUpStream& shape);

struct Pes {
  ts::Pid pid = 0;
  ts::Ticks pts{};
  ByteString body;
};
std::vector<Pes> pes_packets_of(ByteView stream);
std::vector<Duration> pcrs_of(ByteView stream);

/// Expects each random-access payload to begin with PAT, PMT, parameter sets and a keyframe, the first
/// payload to be one, and no continuity counter to skip.
void expect_joinable(const Payloads& payloads);

/// Expects that too, and all that a stored clip promises of sizes, due times, PCRs and decode times.
void expect_sound_clip(const Payloads& payloads);

}  // namespace dmcast::test
