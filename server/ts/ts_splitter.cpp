#include "server/ts/ts_splitter.hpp"

#include <utility>

namespace dmcast::server::ts {
namespace {

constexpr std::size_t most_early_bytes = 8 << 20;
constexpr std::size_t largest_pes = 64 << 20;

}  // namespace

void TsSplitter::add(ByteView bytes) {
  finder_.add(bytes, [this](ByteView packet) { take(packet); });
}

Splitter::Findings TsSplitter::finish() {
  if (!begun_) begin();
  for (auto& [pid, gatherer] : gatherers_) deliver(gatherer);
  findings_.truncated = finder_.in_packet();
  findings_.programs = program_.program_count();
  return findings_;
}

void TsSplitter::take(ByteView bytes) {
  const TsPacket packet = parse_ts_packet(bytes);
  const bool is_map = program_.add(packet) == ProgramFollower::Table::pmt;
  if (begun_) return is_map ? follow_map() : gather(packet);

  append(early_, bytes);
  const bool full = early_.size() >= most_early_bytes;
  if (program_.settled() || (full && program_.map())) {
    begin();
  } else if (full) {
    early_.clear();
  }
}

void TsSplitter::begin() {
  begun_ = true;
  follow_map();
  const ByteString early = std::exchange(early_, {});
  for (std::size_t at = 0; at < early.size(); at += ts_packet_size) {
    gather(parse_ts_packet(ByteView(early).subspan(at, ts_packet_size)));
  }
}

void TsSplitter::follow_map() {
  const std::optional<ProgramMap>& map = program_.map();
  if (!map) return;
  for (auto entry = gatherers_.begin(); entry != gatherers_.end();) {
    const ProgramMap::Stream& known = entry->second.stream;
    const auto same = [&](const auto& listed) {
      return listed.pid == known.pid && listed.type == known.type;
    };
    if (std::ranges::any_of(map->streams, same)) {
      ++entry;
      continue;
    }
    deliver(entry->second);
    listener_.on_removed(known.pid);
    entry = gatherers_.erase(entry);
  }
  for (const ProgramMap::Stream& stream : map->streams) {
    if (gatherers_.try_emplace(stream.pid, Gatherer{stream}).second) listener_.on_added(stream);
  }
}

void TsSplitter::gather(const TsPacket& packet) {
  const auto found = gatherers_.find(packet.pid);
  if (found == gatherers_.end() || packet.body.empty()) return;
  Gatherer& gatherer = found->second;
  if (packet.scrambled) {
    findings_.scrambled = true;
    return gatherer.pes.clear();
  }
  // The standard lets a packet be sent twice.
  if (packet.counter == gatherer.last_counter && std::ranges::equal(packet.body, gatherer.last_body)) return;
  gatherer.last_counter = packet.counter;
  gatherer.last_body.assign(packet.body.begin(), packet.body.end());

  if (packet.unit_start) {
    deliver(gatherer);
    gatherer.expected_size = parse_pes_header(packet.body).value_or(PesHeader{}).packet_size;
  } else if (gatherer.pes.empty()) {
    return;
  }
  append(gatherer.pes, packet.body);
  // Some muxers let the length of a large picture overflow, so only an exact match ends a packet early.
  if (gatherer.pes.size() == gatherer.expected_size || gatherer.pes.size() > largest_pes) deliver(gatherer);
}

void TsSplitter::deliver(Gatherer& gatherer) {
  if (const auto header = parse_pes_header(gatherer.pes); header && header->size < gatherer.pes.size()) {
    listener_.on_pes(gatherer.stream, *header, ByteView(gatherer.pes).subspan(header->size));
  }
  gatherer.pes.clear();
}

}  // namespace dmcast::server::ts
