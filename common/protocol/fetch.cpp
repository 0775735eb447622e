#include "common/protocol/fetch.hpp"

#include "common/base/crypto.hpp"
#include "common/base/text.hpp"
#include "common/protocol/big_endian.hpp"
#include "common/protocol/store_json.hpp"

namespace dmcast::protocol {

NLOHMANN_JSON_SERIALIZE_ENUM(Urgency, {{Urgency::fill, "fill"},
                                       {Urgency::read_ahead, "read_ahead"},
                                       {Urgency::overdue, "overdue"},
                                       {Urgency::reserved, "reserved"}})
DMCAST_JSON_FIELDS(Fetch, id, course, urgency, lead, max_rate, unlimited)
DMCAST_JSON_FIELDS(FetchCancel, id)
DMCAST_JSON_FIELDS(FetchEnded, id, whole)
NLOHMANN_JSON_SERIALIZE_ENUM(Query::Subject, {{Query::Subject::holdings, "holdings"},
                                              {Query::Subject::live_listing, "live_listing"},
                                              {Query::Subject::attachment, "attachment"}})
DMCAST_JSON_FIELDS(Query, id, clip, from, wants_index, subject)
DMCAST_JSON_FIELDS(LiveListing, oldest, first_number, silences_before, begin, lengths, has_picture, sounds,
                   peak_rate)
DMCAST_JSON_FIELDS(QueryAnswer, id, index, holdings, can_serve, cut_off, listing)
DMCAST_JSON_FIELDS(Backfill, id, clip, from, until)
DMCAST_JSON_FIELDS(Tunnel, open)
inline void to_json(nlohmann::json& /*out*/, const KeepAlive& /*value*/) {}
inline void from_json(const nlohmann::json& /*in*/, KeepAlive& /*value*/) {}

namespace {

/// In the order of FetchMessage's alternatives.
constexpr std::array<std::string_view, std::variant_size_v<FetchMessage>> fetch_type_names{
    "keep_alive", "fetch", "cancel", "ended", "query", "answer", "backfill", "tunnel"};

void append_length(std::string& frames, std::size_t length) {
  std::array<std::uint8_t, frame_header_size> header{};
  store(header.data(), static_cast<std::uint32_t>(length));
  frames += as_text(header);
}

std::optional<FetchMessage> decode_fetch_message(std::string_view text) {
  const auto [json, attachment] = split_once(text, '\n');
  auto message = decode_typed<FetchMessage>(json, fetch_type_names);
  if (auto* answer = message ? std::get_if<QueryAnswer>(&*message) : nullptr) {
    if (answer->index) answer->index->validate();
    if (answer->listing && std::ranges::any_of(answer->listing->lengths, [](Duration length) {
          return std::chrono::abs(length) > 24h * 365;
        }))
      throw BadInput("a live clip's listing has a stretch of over a year");
    answer->attachment = attachment;
  }
  if (const auto* fetch = message ? std::get_if<Fetch>(&*message) : nullptr) {
    const Schedule& course = fetch->course;
    if (course.from < 0s || course.from > 24h * 3650 ||
        course.until != start_of(segment_at(course.from) + 1) || fetch->max_rate < BitRate())
      throw BadInput("a fetch must run to the end of one segment");
  }
  if (const auto* backfill = message ? std::get_if<Backfill>(&*message) : nullptr;
      backfill != nullptr && (backfill->from < 0s || backfill->until - backfill->from > Backfill::longest))
    throw BadInput("a backfill may span {}", to_string(Backfill::longest));
  return message;
}

}  // namespace

std::string encode_frame(const FetchMessage& message) {
  std::string text = encode_typed(message, fetch_type_names);
  if (const auto* answer = std::get_if<QueryAnswer>(&message);
      answer != nullptr && !answer->attachment.empty())
    text += '\n' + answer->attachment;
  std::string frame;
  append_length(frame, text.size());
  return frame + text;
}

void append_frame(std::string& frames, const HopPacket& hop) {
  append_length(frames, hop_header_size + hop.packet.payload.size());
  frames += as_text(hop_header(hop));
  frames += as_text(hop.packet.payload);
}

void append_frame(std::string& frames, const Datagram& tunnelled) {
  append_length(frames, 1 + tunnelled.header.size() + tunnelled.payload.size());
  frames += '\0';
  frames += as_text(tunnelled.header);
  frames += as_text(tunnelled.payload);
}

void FrameReader::add(std::string_view data) {
  data_.erase(0, std::exchange(used_, 0));
  data_ += data;
}

std::optional<FrameReader::Frame> FrameReader::next() {
  while (data_.size() - used_ >= frame_header_size) {
    const ByteView rest = as_bytes(data_).subspan(used_);
    const std::size_t length = load<std::uint32_t>(rest.data());
    if (length == 0 || length > largest_frame) throw BadInput("a frame claims {} bytes", length);
    if (rest.size() < frame_header_size + length) break;
    used_ += frame_header_size + length;

    const ByteView body = rest.subspan(frame_header_size, length);
    if (body.front() == 0) return Tunnelled{body.subspan(1)};
    if (const auto hop = parse_hop_packet(body)) return *hop;
    if (auto message = decode_fetch_message(as_text(body))) return std::move(*message);
  }
  return std::nullopt;
}

}  // namespace dmcast::protocol
