#include "planner/state/clips.hpp"

#include "common/base/log.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::state {
namespace {

/// These are other packets, of another length, so whatever was planned for the old ones is planned anew.
void unplan_clip(State& state, ClipId id, ClusterTime now) {
  const ClipRecord& clip = state.catalogue[id];
  const auto booked = state.bookings.index().admitted_by_clip.ids(clip.name);
  if (!booked.empty())
    log::warn("the file of clip {} has changed; its {} requests are planned anew", clip.name, booked.size());
  for (const std::string& request : booked) release(state, request, Booking::State::pending, now);
  for (const online::FlowId ring : state.flows.rings_of(id)) {
    if (state.flows.has(ring)) remove_flow(state.flows, ring, now);
  }
}

ClipId add_library_clip(State& state, const protocol::ClipReport& report) {
  const ClipId id = state.catalogue.free_id();
  state.catalogue.put(
      id, {.name = report.name, .source = report.source, .in_library = true, .in_topology = false});
  state.flows.set_clip(id, {.name = report.name, .length = forever});
  state.notice_for_all = true;
  return id;
}

bool forget_if_unused(State& state, ClipId id) {
  const ClipRecord& clip = state.catalogue[id];
  if (clip.in_topology || !state.bookings.index().pending_by_clip.ids(clip.name).empty()) return false;
  state.catalogue.put(id, {});
  state.flows.set_clip(id, {});
  return true;
}

/// Its viewers are let go. Its bookings wait, since the file may come back before they begin.
void remove_from_library(State& state, ClipId id, ClusterTime now) {
  const std::string name = state.catalogue[id].name;
  for (const std::string& request : state.bookings.index().admitted_by_clip.ids(name)) {
    if (state.bookings[request].origin == Booking::Origin::viewer) cancel(state, request, now);
  }
  unplan_clip(state, id, now);
  state.notice_for_all = true;
  if (forget_if_unused(state, id)) return;
  log::warn("clip {} is booked, but the library has no such file", name);
  state.catalogue.put(id, {.name = name,
                           .error = "it is booked, but the library has no such file",
                           .in_library = true,
                           .in_topology = state.catalogue[id].in_topology,
                           .gone = true});
  state.catalogue.set_preparing(id, std::nullopt);
  state.flows.set_clip(id, {.name = name, .length = forever});
  admit_pending(state, state.bookings.index().pending_by_clip.ids(name), now);  // which gives them the error
}

/// The clip that a report is about. Nothing if the report is from before a reload.
std::optional<ClipId> subject_of(State& state, const protocol::ClipReport& report) {
  const auto id = state.catalogue.find(report.name);
  if (!report.in_library)
    return id && !state.catalogue[*id].in_library && state.catalogue[*id].source == report.source
               ? id
               : std::nullopt;
  if (id) return state.catalogue[*id].in_library ? id : std::nullopt;
  if (report.gone || report.name.empty() || state.topology->library.empty()) return std::nullopt;
  return add_library_clip(state, report);
}

}  // namespace

std::vector<Misfit> note_clip(State& state, const protocol::ClipReport& report, ClusterTime now) {
  const auto id = subject_of(state, report);
  if (!id) return {};
  const ClipRecord& known = state.catalogue[*id];
  if (report.gone) {
    if (known.in_library && !known.gone) remove_from_library(state, *id, now);
    return {};
  }
  state.catalogue.set_preparing(*id, report.preparing);
  const bool other_packets = report.info && known.info != report.info;
  const bool other_details =
      report.details && (known.details != *report.details || known.notes != report.notes);
  if (known.error == report.trouble && known.withdrawn == report.withdrawn && known.source == report.source &&
      !other_packets && !other_details)
    return {};
  if (!report.trouble.empty()) log::warn("clip {}: {}", known.name, report.trouble);

  ClipRecord clip = known;
  clip.source = report.source;
  clip.error = report.trouble;
  clip.withdrawn = report.withdrawn;
  clip.gone = false;
  if (report.details) {
    clip.details = *report.details;
    clip.notes = report.notes;
  }
  if (other_packets) {
    unplan_clip(state, *id, now);
    clip.info = report.info;
    state.flows.set_clip(*id, {clip.name, report.info->profile.length, false, report.info->profile});
  }
  const std::uint64_t revision = state.catalogue.revision();
  state.catalogue.put(*id, std::move(clip));
  state.notice_for_all = state.notice_for_all || state.catalogue.revision() != revision;
  return admit_pending(state, state.bookings.index().pending_by_clip.ids(report.name), now);
}

void forget_gone_clips(State& state) {
  for (const ClipId id : std::set(state.catalogue.gone())) forget_if_unused(state, id);
}

}  // namespace dmcast::planner::state
