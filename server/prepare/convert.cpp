#include "server/prepare/convert.hpp"

#include <algorithm>
#include <utility>

#include "common/base/error.hpp"
#include "common/ts/smoother.hpp"
#include "server/prepare/validate_tracks.hpp"

namespace dmcast::server::prepare {
namespace {

/// No file makes a clip that is mostly waiting; one that seems to has a damaged timestamp.
constexpr Duration longest_gap = 1h;

struct Lane {
  Spool* spool = nullptr;
  std::optional<ts::Frame> head;

  Duration next_time() const { return head ? head->dts : forever; }
};

/// The video first, then the default sound, then the rest in the source's order.
std::vector<Lane> lanes_of(Extraction& extraction) {
  std::vector<Lane> lanes;
  for (const ts::Precedence place : ts::precedences) {
    for (auto& [number, spool] : extraction.spools) {
      if (spool.format().place() == place) lanes.push_back({&spool, spool.next()});
    }
  }
  return lanes;
}

/// Merges the tracks by decode time, telling its progress from 0 to 1. Returns what it added to their times.
Duration interleave(std::vector<Lane> lanes, const Conversion& conversion) {
  std::vector<ts::TrackFormat> formats;
  std::uint64_t total = 0;
  for (const Lane& lane : lanes) {
    formats.push_back(lane.spool->format());
    total += lane.spool->size();
  }
  ts::Muxer muxer(formats, conversion.payload_size, conversion.on_payload);
  ts::Smoother smoother([&](const ts::Frame& frame, ts::Slot slot) { muxer.write(frame, slot); });

  const auto earliest = [&] { return std::ranges::min_element(lanes, {}, &Lane::next_time); };
  const Duration shift = ts::Smoother::max_lead - earliest()->next_time();
  Duration previous = ts::Smoother::max_lead;
  std::uint64_t done = 0;
  // The clip opens with the leading track's keyframe even if another track starts earlier.
  for (auto lane = lanes.begin(); lane->head; lane = earliest()) {
    const Duration needed = earliest()->next_time() + shift;
    if (needed - std::exchange(previous, needed) > longest_gap) {
      throw BadInput("its timestamps are damaged: they leap by more than {}", to_string(longest_gap));
    }
    ts::Frame frame = std::exchange(lane->head, lane->spool->next()).value_or(ts::Frame{});
    frame.track = static_cast<std::size_t>(lane - lanes.begin());
    frame.pts += shift;
    frame.dts += shift;
    done += frame.data.size();
    smoother.add(std::move(frame), needed);
    conversion.on_progress(static_cast<double>(done) / static_cast<double>(total));
  }
  smoother.finish();
  muxer.finish();
  return shift;
}

/// The same conversion, with its progress mapped into a part of the whole.
Conversion stage(const Conversion& whole, double from, double to) {
  Conversion part = whole;
  part.on_progress = [&whole, from, to](double fraction) {
    whole.on_progress(from + (to - from) * fraction);
  };
  return part;
}

}  // namespace

Converted convert(const Conversion& conversion) {
  const double extraction_share = conversion.convert.web ? 0.95 : 0.8;
  for (demux::TrackOverrides overrides;;) {
    try {
      Extraction extraction = extract(stage(conversion, 0, extraction_share), overrides);
      std::vector<demux::Note> notes = validate_tracks(extraction);
      const Duration shift = interleave(lanes_of(extraction), stage(conversion, extraction_share, 1));
      return {std::move(notes), extraction.start + shift};
    } catch (const demux::Retry& retry) {
      if (!demux::adopt(overrides, retry)) throw BadInput("it cannot be converted: {}", retry.change.reason);
    }
  }
}

}  // namespace dmcast::server::prepare
