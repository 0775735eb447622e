#include "planner/daemon/clip_view.hpp"

#include "common/protocol/json_fields.hpp"

namespace dmcast::planner::daemon {

nlohmann::json clip_json(const state::State& state, ClipId id) {
  const Clip& clip = state.tree().clip(id);
  const state::ClipRecord& record = state.catalogue[id];
  nlohmann::json result{
      {"name", clip.name},
      {"live", clip.live},
      {"playable", clip.live || (record.info && !record.withdrawn)},
      {"for_planning", record.source.empty() && !record.in_library},
      {"in_library", record.in_library},
      {"duration_s", clip.length < forever ? nlohmann::json(to_seconds(clip.length)) : nlohmann::json()}};
  if (record.info) result["sha256"] = record.info->digest;
  if (const auto done = state.catalogue.preparing(id)) result["preparing"] = *done;
  if (!record.notes.empty()) result["notes"] = record.notes;
  if (!record.error.empty()) result["trouble"] = record.error;
  return result;
}

}  // namespace dmcast::planner::daemon
