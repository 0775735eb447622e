#include "client/watch.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <csignal>

#include "client/play/window.hpp"
#include "client/receive/collector.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "config/values.hpp"

namespace dmcast::client {
namespace {

/// A file or standard output. A file is touched only when there is something to put in it.
class Recording {
 public:
  explicit Recording(std::string path) : path_(std::move(path)) {
    const auto folder = std::filesystem::absolute(path_).parent_path();
    if (path_ == "-" && ::isatty(STDOUT_FILENO) != 0)
      throw BadInput("standard output is a terminal; pipe it into a player");
    if (path_ != "-" && ::access(path_.c_str(), W_OK) != 0 && ::access(folder.c_str(), W_OK) != 0) {
      throw BadInput("cannot write {}: {}", path_, errno_text());
    }
  }

  void write(protocol::ByteView data) {
    if (path_ == "-") return write_all(STDOUT_FILENO, as_text(data), "standard output");
    if (!file_) file_ = Descriptor(::open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
    if (!file_) throw Failure("cannot write {}: {}", path_, errno_text());
    write_all(file_.get(), as_text(data), path_);
  }

 private:
  std::string path_;
  Descriptor file_;
};

std::string url_of(const WatchArguments& arguments) {
  if (arguments.id.empty()) return arguments.url;
  const auto [base, query] = split_once(arguments.url, '?');
  return fmt::format("{}{}requests/{}{}{}", base, base.ends_with('/') ? "" : "/",
                     percent_encode(arguments.id), query.empty() ? "" : "?", query);
}

std::string summary_of(const receive::Reception& result) {
  if (!result.start_error) return "no packet came; is UDP blocked on the way from the relay?";
  const char* content = !result.digest_matches   ? "not compared"
                        : *result.digest_matches ? "matches the server's digest"
                                                 : "DIFFERS from the server's digest";
  return fmt::format("start error {:+.1f}ms; {} packets, {} repaired, {} lost; content {}",
                     to_seconds(*result.start_error) * 1000, result.packets, result.repaired, result.lost,
                     content);
}

nlohmann::json report_of(const receive::Collector& collector, const std::string& trouble) {
  const receive::Reception result = collector.result();
  nlohmann::json report{{"version", 1},
                        {"whole", result.whole},
                        {"packets", result.packets},
                        {"bytes", result.bytes},
                        {"lost", result.lost},
                        {"repaired", result.repaired},
                        {"sha256", result.digest},
                        {"digest_matches", result.digest_matches}};
  if (result.start_error) report["start_error_s"] = to_seconds(*result.start_error);
  if (const auto arrival = collector.first_arrival())
    report["first_packet_unix_s"] = to_seconds(arrival->time_since_epoch());
  if (!trouble.empty()) report["trouble"] = trouble;
  return report;
}

}  // namespace

ExitStatus watch(const WatchArguments& arguments) {
  std::optional<Recording> recording;
  std::optional<play::Window> window;
  if (!arguments.output.empty()) {
    recording.emplace(arguments.output);
  } else if (play::Window::available()) {
    window.emplace(arguments.id.empty() ? arguments.url : arguments.id);
  } else {
    throw BadInput("there is no display to play on; record with -o FILE, or pipe with -o -");
  }

  io::Loop loop;
  bool interrupted = false;
  const auto interrupt = [&] {
    interrupted = true;
    loop.stop();
  };
  const io::SignalWatch signals(loop, {SIGINT, SIGTERM}, interrupt);
  receive::Collector collector(loop, url_of(arguments), arguments.authority,
                               config::parse_duration(arguments.patience), [&](protocol::ByteView payload) {
                                 if (recording) recording->write(payload);
                                 if (window && !window->play(payload)) interrupt();
                               });
  loop.run();
  if (window && !interrupted) window->finish();

  const receive::Reception result = collector.result();
  const std::string trouble = result.interruptions > 0 ? "the server restarted meanwhile, which left a gap"
                              : interrupted && !result.whole ? "stopped before the end"
                                                             : collector.trouble();
  if (!trouble.empty()) log::warn("{}", trouble);
  if (result.start_error || trouble.empty()) log::info("{}", summary_of(result));
  if (!arguments.report.empty())
    write_atomically(arguments.report, protocol::json_text(report_of(collector, trouble), 2) + "\n");
  return result.whole || (window && interrupted) ? ExitStatus::done : ExitStatus::failed;
}

}  // namespace dmcast::client
