#pragma once

#include "common/protocol/convert.hpp"
#include "server/prepare/demux/input.hpp"
#include "server/prepare/demux/report.hpp"
#include "server/prepare/demux/track_override.hpp"

/// Decides whether a track is kept or transcoded, and how it is labelled.
namespace dmcast::server::prepare::demux {

struct TrackPlan {
  TrackReport report;
  /// What the container says of a kept picture that its own headers do not, if anything.
  std::optional<PictureTags> tags_to_write;
};

TrackKind kind_of(const AVStream& stream);
ts::Precedence precedence_of(const AVStream& stream, const TrackOverride& change);
/// Whether its codec is one for single pictures.
bool is_still_format(const AVStream& stream);
/// Whether it is of subtitles that are text, not pictures.
bool is_text_format(const AVStream& stream);
/// The codec of a track that can be kept as it is.
std::optional<ts::Codec> carried_codec(const AVCodecParameters& parameters);
/// Mono, stereo or 5.1: the layouts that ADTS names and every player has.
constexpr int aac_channels(int channels) {
  return channels > 2 ? 6 : channels == 1 ? 1 : 2;
}

/// Throws BadInput for an encrypted track.
TrackPlan plan_track(const Input& input, const AVStream& stream, const TrackOverride& change,
                     const protocol::Convert& convert);

}  // namespace dmcast::server::prepare::demux
