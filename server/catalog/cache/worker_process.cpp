#include "server/catalog/cache/worker_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/process.hpp"
#include "server/catalog/cache/summarise.hpp"

namespace dmcast::server::catalog::cache {
namespace {

void tell_parent(std::string_view word, std::string_view text) {
  write_all(STDOUT_FILENO, fmt::format("{} {}\n", word, log::printable(text)), "standard output");
}

/// Returns the result if the line says that the work is done.
std::optional<std::string> heed(const std::string& line, const PrepareOptions& options) {
  const std::size_t space = line.find(' ');
  const std::string word = line.substr(0, space);
  const std::string text = space == std::string::npos ? "" : line.substr(space + 1);
  if (word == "bad-input") throw BadInput("{}", text);
  if (word == "failure") throw Failure("{}", text);
  if (word == "progress" && options.on_progress) options.on_progress(std::strtod(text.c_str(), nullptr));
  return word == "done" ? std::optional(text) : std::nullopt;
}

/// Nothing if the worker's output ends before it is done.
std::optional<std::string> follow(int from_worker, const PrepareOptions& options) {
  // The worker reports a stall itself, unless it hangs as a whole.
  const Duration patience = 2 * options.patience;
  std::string pending;
  for (Duration heard = monotonic_now(); monotonic_now() - heard < patience;) {
    if (options.stop.stop_requested()) throw Failure("its preparation was stopped");
    if (pollfd wanted{from_worker, POLLIN, 0}; ::poll(&wanted, 1, 50) <= 0) continue;
    std::array<char, 4096> block{};
    const ssize_t count = ::read(from_worker, block.data(), block.size());
    if (count <= 0) return std::nullopt;
    heard = monotonic_now();
    pending.append(block.data(), static_cast<std::size_t>(count));
    for (std::size_t end = pending.find('\n'); end != std::string::npos; end = pending.find('\n')) {
      if (auto result = heed(pending.substr(0, end), options)) return result;
      pending.erase(0, end + 1);
    }
  }
  throw BadInput("reading it stalled: it made no progress for {}", to_string(patience));
}

void add_convert_flags(const protocol::Convert& convert, std::vector<std::string>& command) {
  if (convert.web) command.emplace_back("--convert=web");
  if (convert.height > 0) command.push_back(fmt::format("--height={}", convert.height));
  if (convert.video_bitrate > BitRate())
    command.push_back(fmt::format("--video-bitrate={}bit/s", convert.video_bitrate.per_second));
}

}  // namespace

void lower_priority() {
  constexpr int this_thread = 1;
  constexpr int lowest_best_effort = 2 << 13 | 7;
  ::setpriority(PRIO_PROCESS, 0, 10);  // at 19 a busy machine would starve it into a stall
  ::syscall(SYS_ioprio_set, this_thread, 0, lowest_best_effort);
}

std::string run_worker(WorkerTask task, const std::filesystem::path& folder, Bytes limit,
                       const std::filesystem::path& source, const PrepareOptions& options,
                       const describe::Companions& companions) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw Failure("cannot make a pipe: {}", errno_text());
  const Descriptor from_worker(ends[0]);
  Descriptor to_parent(ends[1]);
  const auto serve = [&] {
    return static_cast<int>(serve_as_worker(task, {folder, limit}, source, options, companions));
  };
  std::vector<std::string> command{
      options.worker,   "prepare",
      "--worker",       std::string(worker_task_names.at(static_cast<std::size_t>(task))),
      "--cache",        folder,
      "--cache-limit",  fmt::format("{}B", limit.count),
      "--payload-size", std::to_string(options.payload_size),
      "--patience",     fmt::format("{}s", to_seconds(options.patience))};
  add_convert_flags(options.convert, command);
  for (const std::filesystem::path& file : companions.files)
    command.push_back("--companion=" + file.string());
  if (!companions.stamp.empty()) command.push_back("--companions-stamp=" + companions.stamp);
  command.insert(command.end(), {"--", source});
  Process worker(command, {.output = fmt::format("/proc/self/fd/{}", to_parent.get()),
                           .own_group = true,
                           .instead = options.forks ? serve : std::function<int()>()});
  to_parent = Descriptor();

  const std::optional<std::string> result = follow(from_worker.get(), options);
  const int status = worker.wait(options.patience).value_or(1);
  if (result) return *result;
  const int signal = status - 128;
  if (signal == SIGSEGV || signal == SIGABRT || signal == SIGBUS || signal == SIGFPE || signal == SIGILL) {
    throw BadInput("reading it crashed ({}); it may be damaged", ::sigdescr_np(signal));
  }
  throw Failure("the process that prepared it ended early, with status {}", status);
}

ExitStatus serve_as_worker(WorkerTask task, const ClipCache& cache, const std::filesystem::path& source,
                           PrepareOptions options, const describe::Companions& companions) {
  lower_priority();
  std::signal(SIGXFSZ, SIG_IGN);  // a file size limit then fails the write, with a cause to report
  std::signal(SIGTTOU, SIG_IGN);  // logs are written from outside the terminal's foreground group
  options.on_progress = [](double fraction) { tell_parent("progress", fmt::format("{:.4f}", fraction)); };
  try {
    if (task == WorkerTask::fill) cache.fill(source, options);
    if (task == WorkerTask::summarise) complete_summary(cache, source, companions, options);
    tell_parent("done", task == WorkerTask::audit ? cache.audit(source, options) : "");
    return ExitStatus::done;
  } catch (const BadInput& error) {
    tell_parent("bad-input", error.what());
    return ExitStatus::bad_input;
  } catch (const std::exception& error) {
    tell_parent("failure", error.what());
    return ExitStatus::failed;
  }
}

}  // namespace dmcast::server::catalog::cache
