// The fetch link, the files on a relay's disk, and what players and spreadsheets ask of a store.

#include "common/protocol/fetch.hpp"
#include "config/csv.hpp"
#include "relay/live/record.hpp"
#include "relay/store/segment_file.hpp"
#include "relay/viewers/hls/address.hpp"
#include "relay/viewers/http/byte_range.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

protocol::ClipIndex small_index() {
  return {protocol::ts_packet_size, 3 * protocol::ts_packet_size, {0, 2, 2, 3}, {0s, 4s}};
}

void use_index(const protocol::ClipIndex& index) {
  std::uint64_t bytes = 0;
  for (protocol::SegmentNumber segment = 0; segment < index.segments(); ++segment) {
    bytes += index.bytes_in(segment);
    expect(index.wire_rate(segment).per_second >= 0, "a segment's rate is not negative");
  }
  expect(bytes == index.bytes, "the segments add up to the clip");
}

void fuzz_fetch(std::string_view input) {
  protocol::FrameReader frames;
  frames.add(input);
  while (const auto frame = unless_refused([&] { return frames.next(); }).value_or(std::nullopt)) {
    const auto* message = std::get_if<protocol::FetchMessage>(&*frame);
    if (message == nullptr) continue;
    protocol::FrameReader again;
    again.add(encode_frame(*message));
    expect(encode_frame(std::get<protocol::FetchMessage>(again.next().value())) == encode_frame(*message),
           "a message survives a round trip");
    if (const auto* answer = std::get_if<protocol::QueryAnswer>(message); answer != nullptr && answer->index)
      use_index(*answer->index);
  }
}

Seeds fetch_seeds() {
  using namespace protocol;
  std::string packet;
  append_frame(packet, HopPacket{1, {}});
  append_frame(packet, Datagram{.payload = as_bytes("a datagram")});
  return {encode_frame(Fetch{1, {"digest"}}) + packet + encode_frame(FetchEnded{1, true}),
          encode_frame(Query{}) + encode_frame(KeepAlive{}) + encode_frame(Backfill{1, "key", 1s, 1200ms}) +
              encode_frame(Tunnel{true}),
          encode_frame(QueryAnswer{1, small_index(), {{"dorm", 0s, 2s}}}) + encode_frame(FetchCancel{1})};
}

void fuzz_segments(std::string_view input) {
  if (const auto header = unless_refused([&] { return relay::store::parse_header(input); }))
    use_index(header->index);
  const auto packets = unless_refused([&] { return relay::store::decode_segment(input, small_index(), 0); });
  for (const protocol::Packet& packet : packets.value_or(std::vector<protocol::Packet>()))
    expect(small_index().fits(packet), "a segment has only packets of its own");
}

Seeds segments_seeds() {
  return {relay::store::encode_header(std::string(64, 'a'), small_index()),
          std::string(2 * (4 + protocol::ts_packet_size), '\0')};
}

void fuzz_record(std::string_view input) {
  if (const auto header = unless_refused([&] { return relay::live::RecordHeader::parse(input); }))
    expect(std::ranges::is_sorted(header->keyframes), "a record's keyframes are in order");
  const auto packets = unless_refused([&] { return relay::live::read_record(input); });
  expect(!packets || !packets->empty(), "a record has a packet");
}

Seeds record_seeds() {
  relay::live::RecordWriter writer;
  writer.add({7, 5s, true, false, as_bytes("a payload")});
  return {writer.bytes()};
}

void fuzz_hls_address(std::string_view input) {
  const auto address = relay::viewers::hls::Address::parse(input);
  expect(!address || !address->is_signed_by("a secret"), "an address cannot be signed by chance");
}

void fuzz_range(std::string_view input) {
  const auto range = relay::viewers::http::parse_byte_range(input, 1000);
  expect(!range || (range->first <= range->end && range->end <= 1000), "a range lies within the clip");
}

void fuzz_csv(std::string_view input) {
  const auto rows = unless_refused([&] { return config::parse_csv(input, ','); });
  for (const config::CsvRow& row : rows.value_or(std::vector<config::CsvRow>()))
    expect(!row.cells.empty() && row.line <= input.size(), "a row has a cell, and a line of the file");
}

const Target fetch_target("fetch", fuzz_fetch, fetch_seeds);
const Target segments_target("segments", fuzz_segments, segments_seeds);
const Target record_target("live-record", fuzz_record, record_seeds);
const Target hls_address_target("hls-address", fuzz_hls_address,
                                [] { return Seeds{"/hls/a-0-0-f/b/c/all/1.ts"}; });
const Target range_target("range", fuzz_range, [] { return Seeds{"bytes=10-19", "bytes=-5"}; });
const Target csv_target("csv", fuzz_csv, [] { return Seeds{"a,\"b \"\"c\"\"\nd\"\r\n1,2"}; });

}  // namespace
}  // namespace dmcast::fuzz
