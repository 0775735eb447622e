#include "relay/engine/output.hpp"

#include <algorithm>

namespace dmcast::relay::engine {
namespace {

/// An output that cannot begin within this long of its start resumes where it should be by now.
constexpr Duration latest_start = 1s;
/// How far behind a reader may run and still have a draining ring wait for it.
constexpr Duration longest_claim = 3s;
/// A stream with no keyframe in so long has none that the server can tell.
constexpr Duration keyframe_patience = 15s;
constexpr Duration starved_after = 2s;
constexpr Duration paused_after = 2s;
constexpr Duration longest_block = 60s;
constexpr Duration retry_when_blocked = 20ms;
constexpr int probes_after_a_packet = 6;

/// For the store to notice that a ring has failed a viewer, and to reach the parent.
constexpr Duration fallback_patience = 4s;

// Each packet sent earns a credit, and each repair spends from one up to this many. So repair may add a third
// to a stream on a link that is full, and as much again as the stream on one that is not.
constexpr int highest_repair_price = 3;
constexpr int most_repair_credit = 256 * highest_repair_price;

}  // namespace

Output::Output(const protocol::OutputSpec& spec, SupplyPtr supply, Context& context)
    : supply_(std::move(supply)), context_(context), repair_credit_(most_repair_credit) {
  update(spec);
}

void Output::update(const protocol::OutputSpec& spec) {
  spec_ = spec;
  // A link between daemons is thin, and the planner leaves little of it spare.
  constexpr std::size_t shorter_on_ipv4 = 20;
  pacer_.limits = {
      .catch_up_percent = patience_ == Patience::bulk ? 1'000'000
                          : for_viewer()              ? 200
                                                      : 125,
      .max_rate = spec.max_rate,
      .overhead = protocol::wire_overhead - (spec.to && spec.to->ip.is_v4() ? shorter_on_ipv4 : 0)};
  link_ = spec.to && spec.link_rate.per_second > 0 ? &context_.links[*spec.to] : nullptr;
  if (link_ != nullptr) link_->limits = {.max_rate = spec.link_rate, .overhead = pacer_.limits.overhead};
  if (sink_ != nullptr) deadline_ = ClusterTime();
}

void Output::shift(Duration step) {
  protocol::OutputSpec shifted = spec_;
  shifted.course.start += step;
  pacer_ = {};
  update(shifted);
}

void Output::attach(Sink* sink, std::optional<protocol::PacketNumber> resume_at) {
  sink_ = sink;
  patience_ = sink != nullptr ? sink->patience() : Patience::none;
  head_start_ = sink != nullptr ? sink->head_start() : 0s;
  long_bursts_ = sink != nullptr && sink->takes_long_bursts() && spec_.course.until < forever;
  stands_by_ = sink != nullptr && sink->stands_by();
  update(protocol::OutputSpec(spec_));
  cursor_ = {};
  beginning_.reset();
  if (resume_at) beginning_ = spec_.course.from;
  next_ = resume_at;
  cursor_.position = spec_.course.from;
  wants_keyframe_ = false;
  blocked_since_.reset();
  waiting_since_.reset();
  probes_left_ = 0;
  report_ = {.request = spec_.request, .stream = spec_.id};
  deadline_ = sink != nullptr ? ClusterTime() : never;
}

void Output::advance(ClusterTime now) {
  ClusterTime next = now;
  while (next <= now) next = ended_ ? never : step(now);
  deadline_ = next_tick(std::min(next, probe(now)));
}

ClusterTime Output::ready_at() const {
  // A live source may exceed the rate that was planned for it, and then takes what its link has spare.
  const bool may_borrow = link_ != nullptr && spec_.course.until >= forever;
  return may_borrow ? std::min(pacer_.ready_at(), link_->ready_at()) : pacer_.ready_at();
}

ClusterTime Output::step(ClusterTime now) {
  if (stands_by_) return stand_by();
  if (!next_) return find_beginning(now);
  if (now < ready_at()) return ready_at();
  const std::span buffer = std::span(context_.buffer).first(burst_limit() + 1);
  const std::span ahead = buffer.first(supply_->packets().read(*next_, buffer));
  if (ahead.empty()) return cross_gap(now);
  if (now >= turn(ahead.front().due)) waiting_since_.reset();
  if (ahead.front().due >= spec_.course.until) {
    end(Ending::finished);
    return never;
  }
  if (wants_keyframe_) return find_keyframe(ahead, now);
  cursor_.position = ahead.front().due;
  if (now >= turn(cursor_.position)) return send_burst(ahead, now);
  // What lay between has been skipped, and the viewer has nothing until then.
  if (!waiting_since_ && turn(cursor_.position) > now + starved_after) waiting_since_ = now;
  return turn(cursor_.position);
}

ClusterTime Output::stand_by() {
  if (!std::exchange(beginning_, spec_.course.from)) context_.reports.push_back(report_);
  return never;
}

ClusterTime Output::find_beginning(ClusterTime now) {
  const protocol::Schedule& course = spec_.course;
  if (now < turn(course.from)) return turn(course.from);
  const protocol::PacketSource& packets = supply_->packets();
  if (!beginning_) last_sent_ = now;
  const bool keeps_its_place = waits() || (has_fallback() && report_.whole);
  if (!beginning_ || (!keeps_its_place && !packets.at_or_after(cursor_.position))) {
    const bool resumes = (course.until >= forever || sink_->joins_midway()) &&
                         now > course.start + course.from + spec_.latency + latest_start;
    // A live packet is due as it reaches the server, so here it is always a little late.
    const Duration allowance = beginning_ && course.until >= forever ? context_.patience : 0s;
    beginning_ = cursor_.position =
        resumes ? std::max(now - course.start - allowance, cursor_.position) : course.from;
    // A player that we push a stored clip to has been listening all along, and wants any packet at once.
    wants_keyframe_ =
        for_viewer() && sink_->needs_keyframe() && !(resumes && spec_.to && course.until < forever);
    report_.whole = !resumes;
  }
  auto found = supply_->first_at(cursor_.position);
  if (!found && !waits()) {
    found = packets.at_or_after(cursor_.position);
    if (found && (worth_waiting(found->number - 1, *found, now) ||
                  (keeps_its_place && found->due > cursor_.position && awaits_fallback(now))))
      found.reset();
  }
  if (!found) return wait_for_packets(now);
  next_ = first_sent_ = found->number;
  return now;
}

ClusterTime Output::find_keyframe(std::span<const protocol::Packet> ahead, ClusterTime now) {
  for (const protocol::Packet& packet : ahead) {
    if (packet.random_access || packet.due > *beginning_ + keyframe_patience) {
      wants_keyframe_ = false;
      break;
    }
    ++*next_;
    cursor_.position = packet.due;
  }
  first_sent_ = *next_;
  return now;
}

ClusterTime Output::send_burst(std::span<const protocol::Packet> ahead, ClusterTime now) {
  const Duration horizon = std::min(
      cursor_.position + (long_bursts_ ? long_burst_span : protocol::burst_span), spec_.course.until);
  std::size_t size = 1;
  while (size < std::min(ahead.size(), burst_limit()) && ahead[size].due < horizon) ++size;

  const auto sent = ahead.first(sink_->send({ahead.first(size), spec_.course.start, first_sent_}));
  if (sent.empty()) return wait_for_sink(now);
  blocked_since_.reset();
  stuck_since_ = never;
  count(sent, now);
  *next_ += sent.size();
  cursor_.position = ahead[std::min(sent.size(), ahead.size() - 1)].due;
  if (now >= pacer_.ready_at()) pacer_.sent(sent, cursor_.position - sent.front().due, now);
  if (link_ != nullptr) link_->sent(sent, {}, now);
  last_sent_ = now;
  if (sink_->repairs()) probes_left_ = probes_after_a_packet;
  if (sent.back().last) {
    cursor_.position = forever;
    end(Ending::finished);
  }
  const ClusterTime next = std::max(turn(cursor_.position), ready_at());
  const bool at_leisure =
      for_viewer() && cursor_.position - sent.front().due >= ticks_per_shift * tick && next > now;
  return at_leisure ? next_shift(next, shift_) : next;
}

ClusterTime Output::wait_for_sink(ClusterTime now) {
  if (!blocked_since_) blocked_since_ = now;
  // A viewer who has paused gives its bandwidth back, and asks anew when it reads again.
  const bool paused =
      patience_ == Patience::viewer && now > spec_.course.start + cursor_.position + paused_after;
  if (paused || now > *blocked_since_ + longest_block) end(Ending::too_slow);
  // A write that is merely under way, such as that of an answer's head, is over by the next tick.
  return now + (for_a_fetch() || now == blocked_since_ ? 1us : retry_when_blocked);
}

void Output::count(std::span<const protocol::Packet> sent, ClusterTime now) {
  protocol::SendCounts& counts = context_.counts;
  counts.packets += sent.size();
  for (const protocol::Packet& packet : sent) counts.bytes += packet.payload.size();
  repair_credit_ = std::min(repair_credit_ + static_cast<int>(sent.size()), most_repair_credit);
  const bool begins = report_.packets == 0;
  report_.packets += sent.size();
  if (!for_viewer()) return;

  const Duration lateness = head_start_ > 0s
                                ? std::max<Duration>(now - turn(sent.front().due) - head_start_, 0s)
                                : now - turn(sent.front().due);
  const auto& bounds = protocol::SendCounts::lateness_bounds;
  counts.lateness[static_cast<std::size_t>(std::ranges::lower_bound(bounds, lateness) - bounds.begin())] +=
      sent.size();
  counts.lateness_sum += lateness * static_cast<std::int64_t>(sent.size());
  if (begins) {
    shift_ = context_.viewers_begun++ / viewers_per_shift;
    report_.start_error = lateness;
    if (beginning_ == 0s && sent.front().number > 0) report_.whole = false;
    context_.reports.push_back(report_);
    context_.reports.back().whole = false;
  }
}

ClusterTime Output::cross_gap(ClusterTime now) {
  const store::CachedClip* cached = supply_->cached;
  if (for_a_fetch() && cached != nullptr &&
      *next_ >=
          cached->index
              .first_packets[std::min(protocol::segment_at(spec_.course.until), cached->index.segments())]) {
    end(Ending::finished);
    return never;
  }
  if (waits()) return wait_for_packets(now);
  if (blocked_since_) {  // the ring has moved on while the reader would take nothing
    end(Ending::too_slow);
    return never;
  }
  const auto following = supply_->packets().at_or_after(*next_);
  if (!following || worth_waiting(*next_, *following, now) || awaits_fallback(now))
    return wait_for_packets(now);
  if (following->due < spec_.course.until) {
    report_.skipped += protocol::missing_between(*next_, following->number);
    context_.counts.skipped += protocol::missing_between(*next_, following->number);
  }
  next_ = following->number;
  return now;
}

bool Output::worth_waiting(protocol::PacketNumber missing, const protocol::Packet& following,
                           ClusterTime now) const {
  // Until the packet after the gap is due, waiting costs nothing.
  if (now < turn(following.due)) return true;
  return now < spec_.course.start + following.due + context_.patience &&
         supply_->may_bring({missing, following.number, cursor_.position, following.due, spec_.course.start});
}

bool Output::awaits_fallback(ClusterTime now) {
  if (!has_fallback()) return false;
  stuck_since_ = std::min(stuck_since_, now);
  const bool may_come = cursor_.fallback == store::Cursor::Fallback::ready &&
                        now < stuck_since_ + fallback_patience + 4 * context_.patience;
  return may_come || sink_->on_stalled();
}

ClusterTime Output::wait_for_packets(ClusterTime now) {
  if (!waiting_since_) waiting_since_ = std::max(now, turn(cursor_.position) + head_start_);
  if (!waits() && !has_fallback() && now > spec_.course.start + spec_.course.until + longest_claim) {
    report_.whole = false;
    cursor_.position = spec_.course.until;
    end(Ending::finished);
  }
  // Starving is rare, so looking again is cheaper than having each arrival wake whoever waits.
  return now + (now < last_sent_ + 1s ? 1us : protocol::burst_span);
}

ClusterTime Output::probe(ClusterTime now) {
  const Duration interval = std::max(spec_.latency / 8, protocol::burst_span + 2 * tick);
  const auto next = [&] {
    return probes_left_ > 0 ? last_sent_ + interval * (1 + probes_after_a_packet - probes_left_) : never;
  };
  if (now >= next()) {
    const protocol::Packet newest{.number = *next_ - 1};
    sink_->send({std::span(&newest, 1), spec_.course.start, first_sent_});
    --probes_left_;
  }
  return std::max(next(), now + 1us);
}

int Output::repair_price(std::int64_t streams, ClusterTime now) const {
  if (link_ != nullptr && link_->ready_at() > now + spec_.latency / 8) return highest_repair_price;
  if (spec_.link_streams == 0) return 1;
  const std::int64_t spare = spec_.link_streams - streams;
  return spare >= streams ? 1 : 2 * spare >= streams ? 2 : highest_repair_price;
}

void Output::repair(const protocol::Nack& nack, std::int64_t streams, ClusterTime now) {
  if (sink_ == nullptr || !sink_->repairs() || report_.packets == 0) return;
  // A request may be sent several times over, in case one is lost.
  if (nack == last_nack_ && now < last_nack_at_ + spec_.latency / 20) return;
  last_nack_ = nack;
  last_nack_at_ = now;
  for (const std::uint16_t sequence : nack.sequences) {
    const auto number = protocol::unwrap(sequence, *next_ - 1);
    protocol::Packet packet;
    if (!number || supply_->packets().read(*number, std::span(&packet, 1)) == 0) continue;
    const int price = repair_price(streams, now);
    if (repair_credit_ < price) {
      ++context_.counts.repairs_withheld;
      continue;
    }
    repair_credit_ -= price;
    if (link_ != nullptr) link_->sent(std::span(&packet, 1), {}, now);
    ++context_.counts.repairs;
    sink_->send({std::span(&packet, 1), spec_.course.start, first_sent_, true});
  }
}

void Output::end(Ending ending) {
  if (std::exchange(ended_, true) || sink_ == nullptr) return;
  sink_->end(ending);
  if (!for_viewer()) return;
  report_.ended = true;
  report_.whole = report_.whole && ending == Ending::finished && report_.skipped == 0;
  context_.reports.push_back(report_);
}

bool Output::starving(ClusterTime now) const {
  return for_viewer() && running() && waiting_since_ && now > *waiting_since_ + starved_after;
}

void Output::claim_packets(ClusterTime now) const {
  if (!next_ || ended_ || cursor_.fed) return;
  supply_->lateness = std::clamp(now - turn(cursor_.position), supply_->lateness, longest_claim);
}

}  // namespace dmcast::relay::engine
