#include "common/base/command_line.hpp"
#include "common/base/program.hpp"
#include "config/values.hpp"
#include "relay/flags.hpp"
#include "relay/node.hpp"
#include "server/catalog/cache/summary_files.hpp"
#include "server/catalog/catalog.hpp"
#include "server/prepare_command.hpp"

int main(int argc, char** argv) {
  using namespace dmcast;
  return run_program("dmcast-server", [&] {
    CLI::App app("Prepares video files, takes in live sources, and sends both down the tree.",
                 "dmcast-server");
    app.footer(
        "Examples:\n"
        "  dmcast-server --name origin --planner planner.example:7400 --secret-file secret --media "
        "/srv/video\n"
        "  dmcast-server prepare lecture.mp4");
    relay::Options options;
    relay::add_flags(app, options);
    std::string media;
    std::string cache = server::catalog::cache::ClipCache::default_folder();
    std::string cache_limit = to_string(server::catalog::cache::ClipCache::default_limit);
    app.add_option("--media", media,
                   "Where relative files and folders count from, if not the topology's folder")
        ->type_name("DIR");
    app.add_option("--cache", cache, "The folder of prepared clips")->type_name("DIR");
    app.add_option("--cache-limit", cache_limit, "Beyond this, the clips unused for longest go")
        ->type_name("SIZE");

    app.add_option("--live-memory", options.live_memory,
                   "The most memory for the past of live clips; by default half of the machine's")
        ->type_name("SIZE");
    app.add_option("--live-disk", options.live_disk,
                   "The most that live clips with `keep` take of the cache's disk; 0B for none")
        ->type_name("SIZE");
    std::function<ExitStatus()> chosen = [&] {
      const server::catalog::cache::ClipCache clips(cache, config::parse_size(cache_limit));
      options.cache = cache;
      options.attachments = server::catalog::cache::attachments_folder(cache);
      relay::Node node(options, relay::Role::server);
      server::catalog::Catalog catalog(
          {node.loop(), std::bind_front(&relay::Node::provide, &node),
           std::bind_front(&relay::Node::ingest, &node), std::bind_front(&relay::Node::report, &node),
           std::bind_front(&relay::Node::cluster_time, &node),
           std::bind_front(&relay::Node::set_warning, &node)},
          clips, media, sibling_program("dmcast-server"));
      node.on_configuration = [&](const protocol::Configuration& configuration) {
        catalog.configure(configuration);
      };
      node.run();
      return ExitStatus::done;
    };
    app.option_defaults()->always_capture_default(false);
    server::add_prepare_command(app, chosen);
    if (const auto status = parse_command_line(app, argc, argv)) return *status;
    return chosen();
  });
}
