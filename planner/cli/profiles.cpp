#include "planner/cli/profiles.hpp"

#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "common/base/process.hpp"
#include "common/base/program.hpp"
#include "common/protocol/clip_info.hpp"

namespace dmcast::planner::cli {
namespace {

std::map<std::string, protocol::ClipProfile> profiles_of_files(const std::set<std::string>& files,
                                                               std::size_t mtu,
                                                               const config::Convert& convert) {
  const Finished finished = run_dmcast_server_prepare(files, mtu, convert);
  if (finished.status == static_cast<int>(ExitStatus::bad_input))
    throw BadInput("a clip could not be prepared");
  if (finished.status != 0) throw Failure("dmcast-server prepare ended with status {}", finished.status);

  std::map<std::string, protocol::ClipProfile> profiles;
  std::istringstream lines(finished.output);
  for (std::string line; std::getline(lines, line);) {
    const auto json = nlohmann::json::parse(line);
    profiles[json.at("file").get<std::string>()] = json.get<protocol::ClipInfo>().profile;
  }
  return profiles;
}

}  // namespace

Finished run_dmcast_server_prepare(const std::set<std::string>& files, std::size_t mtu,
                                   const config::Convert& convert) {
  std::vector<std::string> command{sibling_program("dmcast-server"), "prepare", "--json", "--mtu",
                                   std::to_string(mtu)};
  if (convert.web) command.emplace_back("--convert=web");
  if (convert.height > 0) command.push_back(fmt::format("--height={}", convert.height));
  if (convert.video_bitrate > BitRate())
    command.push_back(fmt::format("--video-bitrate={}bit/s", convert.video_bitrate.per_second));
  command.insert(command.end(), files.begin(), files.end());
  return run_command(command, Errors::show);
}

Profiles prepare_profiles(const config::Topology& topology) {
  std::set<ClipId> clips;
  for (const config::Request& request : topology.requests) clips.insert(request.clip);
  return prepare_profiles(topology, clips);
}

Profiles prepare_profiles(const config::Topology& topology, const std::set<ClipId>& clips) {
  std::map<ClipId, std::string> wanted;
  std::map<config::Convert, std::set<std::string>> files;
  for (const ClipId clip : clips) {
    if (const auto& file = topology.clips[clip].file; !file.empty())
      files[topology.clips[clip].convert].insert(wanted[clip] = topology.folder / file);
  }
  Profiles profiles(topology.clips.size());
  std::map<config::Convert, std::map<std::string, protocol::ClipProfile>> all_prepared;
  for (const auto& [convert, some] : files)
    all_prepared[convert] = profiles_of_files(some, topology.mtu, convert);
  for (const auto& [clip, file] : wanted) {
    const auto& prepared = all_prepared[topology.clips[clip].convert];
    if (!prepared.contains(file)) throw Failure("dmcast-server prepare said nothing of {}", file);
    profiles[clip] = prepared.at(file);
  }
  return profiles;
}

}  // namespace dmcast::planner::cli
