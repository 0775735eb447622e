#include "planner/cli/replay_command.hpp"

#include <unistd.h>

#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/progress_bar.hpp"
#include "common/protocol/store.hpp"
#include "config/load.hpp"
#include "planner/cli/profiles.hpp"
#include "planner/replay/replay.hpp"

namespace dmcast::planner::cli {
namespace {

/// The files whose lengths a replay needs: those that are watched or held, and state no duration.
std::set<ClipId> clips_to_prepare(const config::Topology& topology,
                                  const std::vector<replay::Viewing>& audience) {
  std::set<ClipId> clips;
  for (const replay::Viewing& viewing : audience) clips.insert(viewing.clip);
  for (const config::Node& node : topology.nodes) {
    for (const std::string& pattern : node.store.hold) {
      for (ClipId id = 0; id < topology.clips.size(); ++id) {
        if (protocol::hold_matches(pattern, topology.clips[id].name)) clips.insert(id);
      }
    }
  }
  std::erase_if(clips, [&](ClipId id) { return topology.clips[id].duration.has_value(); });
  return clips;
}

}  // namespace

ExitStatus run_replay(const ReplayArguments& arguments) {
  const config::Topology topology = config::load_topology(arguments.topology, config::ClipFiles::elsewhere);
  const auto audience = replay::parse_audience(read_file(arguments.audience), arguments.audience, topology);
  const Profiles profiles = prepare_profiles(topology, clips_to_prepare(topology, audience));

  log::set_level(log::Level::error);  // the planner would tell of each node and each refusal
  replay::Result result;
  try {
    ProgressBar bar("Replaying");
    result = replay::replay(topology, profiles, audience, [&](double fraction) { bar.show(fraction); });
  } catch (const BadInput& error) {
    throw BadInput("{}:{}", arguments.audience, error.what());
  }
  write_all(STDOUT_FILENO, arguments.json ? to_json_text(result) : to_text(result), "standard output");
  if (!arguments.svg.empty()) write_atomically(arguments.svg, to_svg(result));
  return ExitStatus::done;
}

}  // namespace dmcast::planner::cli
