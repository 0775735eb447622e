#include "server/prepare_command.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <nlohmann/json.hpp>

#include "common/base/crypto.hpp"
#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/program.hpp"
#include "common/base/progress_bar.hpp"
#include "config/values.hpp"
#include "relay/store/segment_file.hpp"
#include "relay/store/transfer.hpp"
#include "server/catalog/cache/summarise.hpp"
#include "server/catalog/cache/worker_process.hpp"

namespace dmcast::server {
namespace {

struct PrepareFlags {
  std::vector<std::string> files;
  bool json = false;
  std::size_t mtu = 1500;
  std::string cache = catalog::cache::ClipCache::default_folder();
  std::string cache_limit = to_string(catalog::cache::ClipCache::default_limit);
  std::string output;
  std::string export_to;
  std::string patience = to_string(catalog::cache::PrepareOptions().patience);
  std::string convert;
  std::string video_bitrate;
  std::string height;
  std::string worker;
  describe::Companions companions;
  std::size_t payload_size = 0;
};

protocol::Convert read_convert_flags(const PrepareFlags& flags) {
  const auto read = [](const char* flag, const std::string& text, auto parse) {
    try {
      return text.empty() ? decltype(parse(text)){} : parse(text);
    } catch (const BadInput& error) {
      throw BadInput("{}: {}", flag, error.what());
    }
  };
  const bool has_limits = !flags.video_bitrate.empty() || !flags.height.empty();
  const bool web = read("--convert", flags.convert, config::parse_convert).web;
  if (has_limits && !web && !flags.convert.empty())
    throw BadInput("--video-bitrate and --height convert for the web, so they do not go with --convert none");
  return {web || has_limits, read("--video-bitrate", flags.video_bitrate, config::parse_video_bitrate),
          read("--height", flags.height, config::parse_height)};
}

void write_stream(const catalog::cache::PreparedClip& clip, const std::string& path) {
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  if (!file) throw Failure("cannot write {}: {}", path, errno_text());
  std::array<protocol::Packet, 64> packets;
  std::string block;
  for (protocol::PacketNumber next = 0; next < clip.info().profile.packets; next += packets.size()) {
    const std::size_t count = clip.read(next, packets);
    block.clear();
    for (std::size_t i = 0; i < count; ++i) block += as_text(packets[i].payload);
    write_all(file.get(), block, path);
  }
}

void export_clip(const catalog::cache::PreparedClip& clip, const std::string& folder) {
  const auto index = clip.index();
  if (!index) throw Failure("its cache entry cannot be read");
  relay::store::write_clip(folder, clip.info().digest, *index, [&](protocol::SegmentNumber segment) {
    return relay::store::encode_segment(clip, *index, segment).value_or("");
  });
}

std::string summary_of(const std::string& file, const protocol::ClipInfo& info, bool as_json) {
  if (as_json) {
    nlohmann::json json = info;
    json["file"] = file;
    return json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  }
  const protocol::ClipProfile& profile = info.profile;
  const Bytes size{static_cast<std::int64_t>(profile.packets * profile.payload_size)};
  const double megabits = static_cast<double>(size.count) * 8e-6;
  return fmt::format("{}: {}, {}, {:.2f}Mbit/s on average", log::printable(file),
                     to_string(std::chrono::round<std::chrono::duration<int, std::deci>>(profile.length)),
                     to_string(size), megabits / to_seconds(profile.length));
}

void prepare_one(const catalog::cache::ClipCache& cache, const std::string& file,
                 catalog::cache::PrepareOptions options, const PrepareFlags& flags,
                 describe::CompanionCache& folders) {
  ProgressBar bar(log::printable(std::filesystem::path(file).filename().string()));
  options.on_progress = [&](double fraction) { bar.show(fraction); };
  const auto clip = cache.open(file, options);
  summarise(cache, file, clip->info().digest, folders.of(file), options);
  if (!flags.output.empty()) write_stream(*clip, flags.output);
  if (!flags.export_to.empty()) export_clip(*clip, flags.export_to);
  write_all(STDOUT_FILENO, summary_of(file, clip->info(), flags.json) + '\n', "standard output");
}

ExitStatus run_prepare(const PrepareFlags& flags) {
  const catalog::cache::ClipCache cache(flags.cache, config::parse_size(flags.cache_limit));
  catalog::cache::PrepareOptions options{
      .payload_size = flags.payload_size > 0 ? flags.payload_size : protocol::payload_size_for(flags.mtu),
      .convert = read_convert_flags(flags),
      .patience = config::parse_duration(flags.patience)};
  using catalog::cache::WorkerTask;
  const auto& tasks = catalog::cache::worker_task_names;
  if (const auto* task = std::ranges::find(tasks, flags.worker); task != tasks.end())
    return serve_as_worker(static_cast<WorkerTask>(task - tasks.begin()), cache, flags.files.front(), options,
                           flags.companions);

  if (!flags.output.empty() && flags.files.size() > 1) throw BadInput("--output takes one FILE only");
  if (std::error_code ignored; std::filesystem::equivalent(flags.output, flags.files.front(), ignored)) {
    throw BadInput("--output would overwrite {} itself", log::printable(flags.output));
  }
  options.worker = sibling_program("dmcast-server");
  options.forks = true;
  ExitStatus status = ExitStatus::done;
  describe::CompanionCache folders;
  for (const std::string& file : flags.files) {
    try {
      prepare_one(cache, file, options, flags, folders);
    } catch (const Failure& error) {
      fmt::print(stderr, "dmcast-server: {}\n", error.what());
      const bool bad_input = dynamic_cast<const BadInput*>(&error) != nullptr;
      status = std::max(status, bad_input ? ExitStatus::bad_input : ExitStatus::failed);
    }
  }
  return status;
}

}  // namespace

void add_prepare_command(CLI::App& app, std::function<ExitStatus()>& chosen) {
  const auto flags = std::make_shared<PrepareFlags>();
  CLI::App* command = app.add_subcommand("prepare", "Put video files in the cache ahead of time");
  command->add_option("FILE", flags->files, "Video or audio files")->required()->type_name("");
  command->add_flag("--json", flags->json, "Describe each clip as one line of JSON");
  command->add_option("--mtu", flags->mtu, "The smallest MTU on the way to any viewer")
      ->check(CLI::Range(576, 9000))
      ->capture_default_str();
  command
      ->add_option("--convert", flags->convert,
                   "As in the topology; a library's is web, and the default none")
      ->type_name("none|web");
  command
      ->add_option("--video-bitrate", flags->video_bitrate, "Convert for the web, and to at most this rate")
      ->type_name("RATE");
  command->add_option("--height", flags->height, "Convert for the web, and to at most this many lines")
      ->type_name("LINES");
  command->add_option("--cache", flags->cache, "The cache's folder")->type_name("DIR")->capture_default_str();
  command->add_option("--cache-limit", flags->cache_limit, "Beyond this, the clips unused for longest go")
      ->type_name("SIZE")
      ->capture_default_str();
  command->add_option("--output", flags->output, "Also write the clip as viewers get it")
      ->type_name("FILE.ts");
  command
      ->add_option("--export", flags->export_to, "Also write each clip to a drive, for `dmcast-relay import`")
      ->type_name("DIR");
  command->add_option("--patience", flags->patience, "Give up on a file that makes no progress for this long")
      ->type_name("TIME")
      ->capture_default_str();
  command->add_option("--worker", flags->worker)->group("");
  command->add_option("--payload-size", flags->payload_size)->group("")->needs("--worker");
  command->add_option("--companion", flags->companions.files)->group("")->needs("--worker");
  command->add_option("--companions-stamp", flags->companions.stamp)->group("")->needs("--worker");
  command->footer(
      "Examples:\n"
      "  dmcast-server prepare lectures/*.mp4\n"
      "  dmcast-server prepare --mtu 1280 --cache /srv/dmcast --cache-limit 500GB film.mkv\n"
      "  dmcast-server prepare --convert web /srv/video/Films/*.mkv\n"
      "  dmcast-server prepare --export /media/drive films/*.mkv\n"
      "  dmcast-server prepare --output check.ts phone.mov");
  command->callback([flags, &chosen] { chosen = [flags] { return run_prepare(*flags); }; });
}

}  // namespace dmcast::server
