#include "planner/offline/anneal/editor.hpp"

namespace dmcast::planner::offline::anneal {

void Editor::split(Lane& lane, Duration start) {
  const std::size_t index = lane.spans_until(start) - 1;
  const StartRange whole = lane.spans[index];
  layout_.replace_span(lane, index, {whole.start, lane.demands[lane.demand_from(start) - 1]});
  layout_.insert_span(lane, index + 1, {start, whole.end});
  serve(lane.parent, start);
}

void Editor::merge(Lane& lane, std::size_t index) {
  const StartRange second = lane.spans[index];
  layout_.erase_span(lane, index);
  layout_.replace_span(lane, index - 1, {lane.spans[index - 1].start, second.end});
  withdraw(lane.parent, second.start);
}

void Editor::slide(Lane& lane, std::size_t index, Duration start) {
  const StartRange before = lane.spans[index];
  if (start == before.start) return;
  layout_.replace_span(lane, index, {start, before.end});
  serve(lane.parent, start, before.start);
  withdraw(lane.parent, before.start);
}

bool Editor::link_has_room(const Lane& lane, Duration start) const {
  const LoadProfile& link = layout_.usage()[lane.node].link;
  return link.peak(link_period(problem_.network.clips[lane.clip], start)) + lane.stream_cost <= link.limit();
}

void Editor::serve(Lane* lane, Duration time, std::optional<Duration> leaving) {
  if (lane == nullptr) return;
  layout_.insert_demand(*lane, time);
  const auto& spans = lane->spans;
  const std::size_t next = lane->spans_until(time);
  if (next > 0 && time <= spans[next - 1].end) return;

  // A span that starts or ends on the leaving demand can follow it for little or nothing.
  const auto distance = [&](Duration edge) { return edge == leaving ? 0us : std::chrono::abs(time - edge); };
  const Duration stretch = next > 0 ? distance(spans[next - 1].end) : forever;
  const Duration pull = next < spans.size() ? distance(spans[next].start) : forever;
  const bool follows = std::min(stretch, pull) == 0us;
  if (random_.chance(follows ? 0.05 : link_has_room(*lane, time) ? 0.7 : 0.2)) {
    layout_.insert_span(*lane, next, {time, time});
    serve(lane->parent, time);
  } else if (std::max(stretch, pull) < forever && random_.chance(0.15) ? pull < stretch : stretch <= pull) {
    layout_.replace_span(*lane, next - 1, {spans[next - 1].start, time});
  } else {
    slide(*lane, next, time);
  }
}

void Editor::withdraw(Lane* lane, Duration time) {
  if (lane == nullptr) return;
  layout_.erase_demand(*lane, time);
  const auto& demands = lane->demands;
  const std::size_t index = lane->spans_until(time) - 1;
  const StartRange span = lane->spans[index];
  const std::size_t after = lane->demand_from(time);
  const bool was_first = after == 0 || demands[after - 1] < span.start;
  const bool was_last = after == demands.size() || demands[after] > span.end;
  if (was_first && was_last) {
    layout_.erase_span(*lane, index);
    withdraw(lane->parent, span.start);
  } else if (was_last) {
    layout_.replace_span(*lane, index, {span.start, demands[after - 1]});
  } else if (was_first && demands[after] != time) {
    slide(*lane, index, demands[after]);
  }
}

}  // namespace dmcast::planner::offline::anneal
