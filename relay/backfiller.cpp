#include "relay/backfiller.hpp"

#include "common/base/error.hpp"

namespace dmcast::relay {
namespace {

constexpr Duration backfill_interval = 20ms;
constexpr std::size_t most_for_children = 1024;

}  // namespace

Backfiller::Backfiller(io::Loop& loop, engine::Engine& engine, link::FetchClient& parent,
                       store::Fetches& fetches, std::function<ClusterTime()> now)
    : engine_(engine), parent_(parent), fetches_(fetches), now_(std::move(now)), timer_(loop, [this] {
        advance();
      }) {}

void Backfiller::wake() {
  if (parent_.linked() && (engine_.inputs().has_gaps() || !for_children_.empty()) &&
      !std::exchange(awake_, true))
    timer_.after(backfill_interval);
}

void Backfiller::ask_for_child(const protocol::Backfill& request, protocol::BackfillHandlers handlers) {
  if (!parent_.linked() || !has_bandwidth() || for_children_.size() >= most_for_children)
    return handlers.on_ended(false);
  for_children_.emplace_back(request, std::move(handlers));
  wake();
}

bool Backfiller::has_bandwidth() const {
  return fetches_.has_spare() || fetches_.counts_streams();
}

void Backfiller::advance() {
  awake_ = false;
  const ClusterTime now = now_();
  // Enough to keep a long link busy.
  const std::int64_t most_under_way = 2 + engine_.probe().least_round_trip() / 100ms;
  while (parent_.linked() && has_bandwidth() && under_way_ < most_under_way && now >= free_at_) {
    childrens_turn_ = !childrens_turn_ && !for_children_.empty();
    if (const auto missing = childrens_turn_ ? std::nullopt : engine_.inputs().take_missing(now)) {
      ask({.clip = missing->clip, .from = missing->slice.after, .until = missing->slice.before},
          {[this, missing](const protocol::Packet& packet) { engine_.inputs().backfill(*missing, packet); },
           [this, missing](bool answered) {
             if (!answered) engine_.inputs().put_back(*missing);
           }});
    } else if (!for_children_.empty()) {
      ask(for_children_.front().first, std::move(for_children_.front().second));
      for_children_.pop_front();
    } else {
      break;
    }
  }
  wake();
}

void Backfiller::ask(const protocol::Backfill& request, protocol::BackfillHandlers handlers) {
  ++under_way_;
  const auto size = std::make_shared<Bytes>();
  const auto on_packet = [size, request,
                          pass_on = std::move(handlers.on_packet)](const protocol::Packet& packet) {
    if (packet.due < request.from || packet.due >= request.until)
      throw BadInput("it sent a packet that was not asked for");
    size->count += static_cast<std::int64_t>(packet.payload.size() + protocol::wire_overhead);
    pass_on(packet);
  };
  const auto on_ended = [this, size, length = request.until - request.from, asked = now_(),
                         pass_on = std::move(handlers.on_ended)](bool answered) {
    --under_way_;
    const ClusterTime now = now_();
    free_at_ = answered ? std::max(free_at_, asked) + fetches_.take_spare(length, *size, now) : now + 200ms;
    pass_on(answered);
    wake();
  };
  parent_.backfill(request, {on_packet, on_ended});
}

}  // namespace dmcast::relay
