#include "server/prepare/demux/demuxer.hpp"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "common/base/error.hpp"
#include "common/ts/tables.hpp"

namespace dmcast::server::prepare::demux {
namespace {

using Action = TrackOverride::Action;

/// Tables may list a track that the source does not carry.
bool has_data(const AVStream& stream) {
  return stream.start_time != AV_NOPTS_VALUE || stream.codecpar->width > 0 ||
         stream.codecpar->sample_rate > 0;
}

std::span<const unsigned> members_of(const AVProgram& program) {
  return {program.stream_index, program.nb_stream_indexes};
}

bool has_free_clock(const Input& input) {
  return (input.format().iformat->flags & AVFMT_TS_DISCONT) != 0;
}

Duration frame_length_of(AVFormatContext& format, AVStream& stream) {
  const double rate = av_q2d(av_guess_frame_rate(&format, &stream, nullptr));
  return from_seconds(1 / (rate > 0 && rate <= 240 ? rate : 25));
}

}  // namespace

Demuxer::Demuxer(Input& input, Options options)
    : input_(input),
      options_(std::move(options)),
      splicer_(has_free_clock(input) ? ts::Splicer::max_pause : 1000h) {
  choose_program();
  choose_video();
  add_new_tracks();
}

void Demuxer::choose_program() {
  int best = 0;
  for (const AVProgram* program : std::span(input_.format().programs, input_.format().nb_programs)) {
    int worth = program->id == options_.program ? 3 : 0;
    for (const unsigned index : members_of(*program)) {
      const AVStream& stream = *input_.streams()[index];
      const TrackKind kind = kind_of(stream);
      if (kind > TrackKind::audio || !has_data(stream) || override_for(stream).action == Action::leave_out)
        continue;
      worth = std::max(worth, kind == TrackKind::video ? 2 : 1);
    }
    if (worth > std::exchange(best, std::max(best, worth))) program_ = program;
  }
}

void Demuxer::choose_video() {
  const auto rank = [&](const AVStream& stream) {
    return std::tuple(is_still_format(stream), precedence_of(stream, override_for(stream)), stream.index);
  };
  const AVStream* best = nullptr;
  for (const AVStream* stream : input_.streams()) {
    const TrackOverride change = override_for(*stream);
    const bool fits = kind_of(*stream) == TrackKind::video && has_data(*stream) && is_in_program(*stream) &&
                      change.action != Action::leave_out && !change.continues;
    if (fits && (best == nullptr || rank(*stream) < rank(*best))) best = stream;
  }
  if (best != nullptr) video_ = best->index;
}

TrackOverride Demuxer::override_for(const AVStream& stream) const {
  const auto found = options_.overrides.find(static_cast<std::size_t>(stream.index));
  return found != options_.overrides.end() ? found->second : TrackOverride{};
}

bool Demuxer::is_in_program(const AVStream& stream) const {
  // A stream that no table lists has lost its tables, or belongs to ones that were replaced.
  return program_ == nullptr || std::ranges::count(members_of(*program_), stream.index) > 0 ||
         av_find_program_from_stream(&input_.format(), nullptr, stream.index) == nullptr;
}

void Demuxer::add_new_tracks() {
  for (AVStream* stream : input_.streams().subspan(tracks_.size())) {
    tracks_.emplace_back().stream = stream;
    plan(tracks_.back());
  }
}

void Demuxer::plan(Track& track) {
  const AVStream& stream = *track.stream;
  const TrackOverride change = override_for(stream);
  const bool was_foreign = track.plan.report.fate == Fate::other_program;
  track.plan = plan_track(input_, stream, change, options_.convert);
  TrackReport& report = track.plan.report;
  track.output = change.continues ? tracks_.at(*change.continues).output : report.number;
  if (change.continues) return;
  const auto leave_out = [&](std::string reason) {
    report.fate = Fate::left_out;
    report.reason = std::move(reason);
  };
  const auto is_earlier_sound = [&](const Track& other) {
    return other.plan.report.kind == TrackKind::audio && other.plan.report.is_taken() &&
           other.output < track.output;
  };
  if (was_foreign || !is_in_program(stream)) {
    report.fate = Fate::other_program;
  } else if (report.kind == TrackKind::video && video_.value_or(stream.index) != stream.index &&
             report.fate != Fate::left_out) {
    leave_out(report.still_format && stream.nb_frames <= 1 ? "it is cover art"
                                                           : "a clip has one video track");
  } else if (report.kind == TrackKind::audio &&
             std::ranges::count_if(tracks_, is_earlier_sound) + 1 >= std::ptrdiff_t{ts::max_tracks}) {
    leave_out(fmt::format("a clip has at most {} audio tracks", ts::max_tracks - 1));
  }
}

/// Waits for the first packet, since only then is all known of a track that begins late.
void Demuxer::open(Track& track) {
  plan(track);
  TrackReport& report = track.plan.report;
  if (!report.is_taken()) return;
  const bool video = report.kind == TrackKind::video;
  const bool kept = report.fate == Fate::kept;
  if (video && !video_) video_ = track.stream->index;
  if (const auto earlier = override_for(*track.stream).continues) {
    const TrackReport& other = tracks_[*earlier].plan.report;
    const bool must_change = kept && report.format.codec != (video ? ts::Codec::h264 : ts::Codec::aac);
    if (other.format.codec != report.format.codec)
      throw Retry{must_change ? report.number : other.number,
                  {Action::transcode, "the format changes partway"}};
    pass(tracks_[*earlier], nullptr);
  }

  AVStream& stream = *track.stream;
  const AVCodecParameters& parameters = *stream.codecpar;
  FrameReader::Options options{
      .codec = report.format.codec,
      .frame_length = frame_length_of(input_.format(), stream),
      .start = time_of(stream.start_time)
                   ? Duration(av_rescale_q(stream.start_time, stream.time_base, microseconds)) +
                         options_.time_offset
                   : options_.time_offset,
      .interlaced = kept && parameters.field_order > AV_FIELD_PROGRESSIVE,
      .web = options_.convert.web};
  if (video && kept && options_.convert.web) track.web_check.emplace(options_.convert.video_bitrate);
  const Duration frame_length = options.frame_length;
  if (track.plan.tags_to_write) options.tag_writer.emplace(parameters, *track.plan.tags_to_write);
  FrameReader& reader = track.reader.emplace(std::move(options), [this, &track, &report](ts::Frame frame) {
    if (track.web_check) track.web_check->add(frame);
    ++report.frames;
    report.last_written = std::max(report.last_written.value_or(-forever), frame.pts + frame.length);
    frame.track = track.output;
    options_.on_frame(report, std::move(frame));
  });
  if (kept) return reader.configure(bytes_of(parameters.extradata, parameters.extradata_size));
  track.decoder.emplace(video
                            ? make_video_encoder(reader, input_.stated_tags(stream), turning_filters(stream),
                                                 frame_length, options_.live, options_.convert)
                            : make_audio_encoder(reader, report.format.channels, options_.convert.web),
                        options_.live);
}

bool Demuxer::step() {
  AVPacket& packet = *packet_;
  if (!input_.read(packet)) {
    if (!options_.live && has_free_clock(input_)) find_sequels();
    for (Track& track : tracks_) pass(track, nullptr);
    return false;
  }
  add_new_tracks();
  Track& track = tracks_.at(static_cast<std::size_t>(packet.stream_index));
  if (av_packet_get_side_data(&packet, AV_PKT_DATA_ENCRYPTION_INFO, nullptr) != nullptr)
    throw BadInput("it is encrypted");
  if (track.plan.report.packets == 0) open(track);
  ++track.plan.report.packets;
  if (track.first_position < 0) track.first_position = packet.pos;
  track.last_position = std::max(track.last_position, packet.pos);
  retime(track, packet);
  pass(track, &packet);
  return true;
}

void Demuxer::retime(Track& track, AVPacket& packet) {
  av_packet_rescale_ts(&packet, track.stream->time_base, microseconds);
  // No clock runs for centuries, and sums of such times would overflow.
  for (std::int64_t* stamp : {&packet.pts, &packet.dts}) {
    if (*stamp < -forever.count() / 4 || *stamp > forever.count() / 4) *stamp = AV_NOPTS_VALUE;
  }
  packet.duration = std::clamp<std::int64_t>(packet.duration, 0, Duration(24h).count());
  const bool shown = (packet.flags & AV_PKT_FLAG_DISCARD) == 0;
  // Files that were joined end to end start their clock again. A track that is left out could only mislead.
  const auto time = time_of(packet.dts == AV_NOPTS_VALUE && has_free_clock(input_) ? packet.pts : packet.dts);
  const bool may_jump = has_free_clock(input_) || input_.is("mov") || input_.is("flv");
  if (time && shown && track.reader && may_jump) splicer_.offset_for(track.splices, *time);
  for (std::int64_t* stamp : {&packet.pts, &packet.dts}) {
    if (*stamp != AV_NOPTS_VALUE) *stamp += (track.splices.offset + options_.time_offset).count();
  }
  std::optional<Duration>& reached = track.plan.report.last_read;
  if (const auto start = time_of(std::max(packet.pts, packet.dts));
      start && shown && (track.reader || !track.plan.report.is_taken()))
    reached = std::max(reached.value_or(-forever), *start + Duration(packet.duration));
}

void Demuxer::pass(Track& track, const AVPacket* packet) {
  if (!track.reader) return;
  TrackReport& report = track.plan.report;
  try {
    if (packet == nullptr) {
      if (track.decoder) track.decoder->finish();
      track.reader->finish();
      if (track.web_check) track.web_check->finish();
      report.damaged = track.decoder && track.decoder->met_damage();
      track.decoder.reset();
      track.reader.reset();
    } else if (track.decoder) {
      track.decoder->take(*track.stream->codecpar, *packet);
    } else if (carried_codec(*track.stream->codecpar) == report.format.codec) {
      track.reader->take(*packet);
    } else {
      throw MustTranscode{"the format changes partway"};
    }
  } catch (const MustTranscode& need) {
    throw Retry{report.number, {Action::transcode, need.reason}};
  } catch (const MoreChannels& need) {
    throw Retry{report.number, {.channels = need.channels}};
  }
}

/// Finds a track that begins where another of its kind ends, as when recordings with other PIDs are joined.
void Demuxer::find_sequels() const {
  std::set<std::size_t> continued;
  for (const auto& [number, change] : options_.overrides) {
    if (change.continues) continued.insert(*change.continues);
  }
  for (const Track& later : tracks_) {
    const TrackReport& report = later.plan.report;
    if (report.kind > TrackKind::audio || later.output != report.number) continue;
    for (const Track& earlier : tracks_) {
      const TrackReport& other = earlier.plan.report;
      if (other.number < report.number && other.kind == report.kind && other.frames > 0 &&
          !continued.contains(other.number) && earlier.last_position < later.first_position)
        throw Retry{report.number, {.continues = other.number}};
    }
  }
}

std::vector<TrackReport> Demuxer::tracks() const {
  std::vector<TrackReport> reports;
  reports.reserve(tracks_.size());
  for (const Track& track : tracks_) reports.push_back(track.plan.report);
  return reports;
}

}  // namespace dmcast::server::prepare::demux
