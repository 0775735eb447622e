#include "planner/model/costs.hpp"

#include <algorithm>

#include "common/base/error.hpp"

namespace dmcast::planner {
inline namespace model {
namespace {

constexpr Duration stall_allowance = 500ms;

Amount amount_of(const config::Bandwidth& bandwidth) {
  const auto* streams = std::get_if<config::Streams>(&bandwidth);
  return streams != nullptr ? streams->count : std::get<BitRate>(bandwidth).per_second;
}

const protocol::ClipProfile& known_profile(const TreeNode& node, const Clip& clip) {
  if (clip.profile) return *clip.profile;
  throw BadInput(
      "clip \"{}\" needs a bitrate, since \"{}\" has a limit in bits or bytes; add one, as in "
      "\"bitrate: 4Mbit/s\"",
      clip.name, node.name);
}

}  // namespace

bool limits_bit_rate(const TreeNode& node) {
  return node.bandwidth && std::holds_alternative<BitRate>(*node.bandwidth);
}

bool limits_bytes(const TreeNode& node) {
  return node.memory && std::holds_alternative<Bytes>(*node.memory);
}

Amount link_limit(const TreeNode& node) {
  return node.bandwidth ? amount_of(*node.bandwidth) : unbounded;
}

bool reserves_heaviest_streams(const TreeNode& node) {
  return limits_bit_rate(node) && node.reserve && std::holds_alternative<config::Streams>(*node.reserve);
}

Amount booked_link_limit(const Network& network, const TreeNode& node) {
  Amount heaviest = 1;
  if (reserves_heaviest_streams(node)) {
    for (const Clip& clip : network.clips) {
      if (clip.profile) heaviest = std::max(heaviest, stream_cost(node, clip));
    }
  }
  return booked_link_limit(node, heaviest);
}

Amount booked_link_limit(const TreeNode& node, Amount heaviest_stream) {
  const Amount limit = link_limit(node);
  if (!node.bandwidth || !node.reserve) return limit;
  const Amount unit = reserves_heaviest_streams(node) ? std::max<Amount>(heaviest_stream, 1) : 1;
  const Amount reserved = amount_of(*node.reserve);
  return reserved > limit / unit ? 0 : limit - reserved * unit;
}

Amount memory_limit(const TreeNode& node) {
  if (!node.memory) return unbounded;
  const auto* bytes = std::get_if<Bytes>(&*node.memory);
  return bytes != nullptr ? bytes->count : std::get<Duration>(*node.memory).count();
}

BitRate wire_rate(const TreeNode& node, const protocol::ClipProfile& clip) {
  return clip.wire_rate(node.latency / 2);
}

Amount stream_cost(const TreeNode& node, const Clip& clip) {
  return limits_bit_rate(node) ? wire_rate(node, known_profile(node, clip)).per_second : 1;
}

Duration ring_tail(const TreeNode& node) {
  return node.latency + stall_allowance;
}

Duration ring_slack(const TreeNode& node) {
  return node.lead + protocol::burst_span + ring_tail(node);
}

Bytes ring_bytes(const TreeNode& node, const protocol::ClipProfile& clip, Duration buffer) {
  return protocol::bytes_of_blocks(protocol::blocks_for(clip.packets_within(buffer + ring_slack(node))));
}

Amount buffer_cost(const TreeNode& node, const Clip& clip, Duration buffer) {
  if (limits_bytes(node)) return ring_bytes(node, known_profile(node, clip), buffer).count;
  return std::min(buffer, clip.length).count();
}

Interval link_period(const Clip& clip, Duration start) {
  return buffer_period(clip, start, {});
}

Interval buffer_period(const Clip& clip, Duration start, Duration buffer) {
  if (clip.live) return {};
  return {start, clip.length < forever ? start + clip.length + buffer : forever};
}

Interval ring_period(const TreeNode& node, const Clip& clip, Duration start, Duration buffer) {
  if (clip.live) return {};
  return {start - node.lead - protocol::burst_span,
          buffer_period(clip, start, buffer + ring_tail(node)).until};
}

Interval memory_period(const TreeNode& node, const Clip& clip, Duration start, Duration buffer) {
  return limits_bytes(node) ? ring_period(node, clip, start, buffer) : buffer_period(clip, start, buffer);
}

std::string describe_link_amount(const TreeNode& node, Amount amount) {
  if (amount >= unbounded) return "unbounded";
  if (limits_bit_rate(node)) return to_string(BitRate{amount});
  return fmt::format("{} stream{}", amount, amount == 1 ? "" : "s");
}

std::string describe_memory_amount(const TreeNode& node, Amount amount) {
  if (amount >= unbounded) return "unbounded";
  return limits_bytes(node) ? to_string(Bytes{amount}) : to_string(Duration{amount});
}

}  // namespace model
}  // namespace dmcast::planner
