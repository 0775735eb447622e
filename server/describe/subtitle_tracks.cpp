#include "server/describe/subtitle_tracks.hpp"

#include "common/base/error.hpp"
#include "common/base/files.hpp"
#include "common/base/text.hpp"
#include "server/describe/companions.hpp"
#include "server/describe/text_encoding.hpp"
#include "server/prepare/demux/language.hpp"
#include "server/prepare/demux/track_plan.hpp"

namespace dmcast::server::describe {
namespace {

constexpr const char* made_of_pictures = "its subtitles are pictures, not text";
/// Styled subtitles may have fonts within them.
constexpr std::uintmax_t largest_subtitle_file = 64 << 20;
constexpr Duration cue_length_if_unknown = 4s;

std::string tag_of(const AVStream& stream, const char* key) {
  const AVDictionaryEntry* entry = av_dict_get(stream.metadata, key, nullptr, 0);
  return entry != nullptr ? entry->value : "";
}

Subtitles labels_of(const AVStream& stream, bool trusts_default) {
  const auto is_marked = [&](int disposition) { return (stream.disposition & disposition) != 0; };
  std::string title = name_to_utf8(tag_of(stream, "title").substr(0, 200));
  std::ranges::replace_if(
      title, [](unsigned char c) { return c < ' '; }, ' ');
  const std::string lower = to_lower(title);
  return {
      .name = fmt::format("subtitle track {} ({})", stream.index + 1,
                          avcodec_get_name(stream.codecpar->codec_id)),
      .labels = {.language = prepare::demux::language_tag(tag_of(stream, "language")),
                 .title = title,
                 .is_default = trusts_default && is_marked(AV_DISPOSITION_DEFAULT),
                 .forced = is_marked(AV_DISPOSITION_FORCED) || lower == "forced",
                 .hearing_impaired = is_marked(AV_DISPOSITION_HEARING_IMPAIRED) || lower.ends_with("sdh")}};
}

/// Gathers one track's events, which FFmpeg gives as ASS whatever they were.
class EventReader {
 public:
  explicit EventReader(const AVStream& stream)
      : time_base_(stream.time_base),
        codec_(avcodec_alloc_context3(avcodec_find_decoder(stream.codecpar->codec_id))) {
    avcodec_parameters_to_context(codec_.get(), stream.codecpar);
    codec_->pkt_timebase = time_base_;
    codec_->sub_charenc_mode = FF_SUB_CHARENC_MODE_IGNORE;  // or it would refuse what is not UTF-8
    if (avcodec_open2(codec_.get(), nullptr, nullptr) < 0) codec_.reset();
  }

  void take(AVPacket& packet) {
    AVSubtitle subtitle{};
    int decoded = 0;
    if (!codec_ || packet.pts == AV_NOPTS_VALUE ||
        avcodec_decode_subtitle2(codec_.get(), &subtitle, &decoded, &packet) < 0 || decoded == 0)
      return;
    const Duration start = time_of(packet.pts);
    const Duration end = start + (packet.duration > 0 ? time_of(packet.duration) : cue_length_if_unknown);
    for (const AVSubtitleRect* part : std::span(subtitle.rects, subtitle.num_rects)) {
      if (part->ass == nullptr || texts_.size() > largest_subtitle_file) continue;
      std::string_view text = part->ass;
      for (int field = 0; field < 8; ++field) text = split_once(text, ',').second;
      texts_ += '\n';
      for (const char c : text) texts_ += c == '\n' ? "\\N" : c == '\r' ? "" : std::string_view(&c, 1);
      cues_.push_back({start, end});
    }
    avsubtitle_free(&subtitle);
  }

  /// The encoding is told from all the text at once.
  std::vector<Cue> finish(const std::string& language, Duration start) {
    const std::string texts = to_utf8(texts_, language);
    const std::vector<std::string_view> lines = split(texts, '\n');
    for (std::size_t i = 0; i < cues_.size() && i + 1 < lines.size(); ++i)
      cues_[i] = {cues_[i].start - start, cues_[i].end - start, cue_text_of_ass(lines[i + 1])};
    return std::move(cues_);
  }

 private:
  Duration time_of(std::int64_t stamp) const {
    return std::clamp(Duration(av_rescale_q(stamp, time_base_, prepare::demux::microseconds)), -forever,
                      forever);
  }

  AVRational time_base_;
  prepare::demux::Owned<AVCodecContext> codec_;
  std::vector<Cue> cues_;
  std::string texts_;  ///< A line for each cue, after an empty one.
};

}  // namespace

std::vector<Subtitles> read_subtitle_tracks(prepare::demux::Input& input,
                                            const prepare::demux::OnWait& on_wait) {
  std::map<int, Subtitles> tracks;
  std::map<int, EventReader> readers;
  for (AVStream* stream : input.streams()) {
    stream->discard = AVDISCARD_ALL;
    if (prepare::demux::kind_of(*stream) != prepare::demux::TrackKind::subtitles) continue;
    // An MP4 only says that a track is enabled, which its first always is.
    Subtitles& track = tracks[stream->index] = labels_of(*stream, !input.is("mov"));
    if (prepare::demux::is_text_format(*stream)) {
      readers.emplace(stream->index, *stream);
      stream->discard = AVDISCARD_DEFAULT;
    } else {
      const AVCodecDescriptor* codec = avcodec_descriptor_get(stream->codecpar->codec_id);
      const bool pictures = codec != nullptr && (codec->props & AV_CODEC_PROP_BITMAP_SUB) != 0;
      track.left_out_because = pictures ? made_of_pictures : "its format cannot be read";
    }
  }
  const prepare::demux::Owned<AVPacket> packet(av_packet_alloc());
  while (!readers.empty() && input.read(*packet)) {
    if (const auto reader = readers.find(packet->stream_index); reader != readers.end())
      reader->second.take(*packet);
    on_wait();
  }
  input.require_readable();
  const Duration start =
      std::clamp(prepare::demux::time_of(input.format().start_time).value_or(0s), -forever, forever);
  std::vector<Subtitles> result;
  for (auto& [index, track] : tracks) {
    if (const auto reader = readers.find(index); reader != readers.end())
      track.cues = reader->second.finish(track.labels.language, start);
    result.push_back(std::move(track));
  }
  return result;
}

Subtitles read_subtitle_file(const std::filesystem::path& video, const std::filesystem::path& file) {
  Subtitles subtitles{name_to_utf8(file.filename().string()), subtitle_labels(video, file)};
  std::error_code error;
  if (companion_kind(file) == CompanionKind::picture_subtitles) {
    subtitles.left_out_because = made_of_pictures;
  } else if (std::filesystem::file_size(file, error) > largest_subtitle_file) {
    subtitles.left_out_because = error ? error.message() : "it is too large for subtitles";
  } else {
    try {
      subtitles.cues = parse_subtitles(to_utf8(read_file(file), subtitles.labels.language));
    } catch (const BadInput& failure) {
      subtitles.left_out_because = failure.what();
    }
  }
  return subtitles;
}

}  // namespace dmcast::server::describe
