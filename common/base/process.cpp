#include "common/base/process.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <thread>

#include "common/base/error.hpp"
#include "common/base/files.hpp"

namespace dmcast {
namespace {

Descriptor open_for_child(const std::filesystem::path& path) {
  if (path.empty()) return {};
  Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0644));
  if (!file) throw Failure("cannot write {}: {}", path.string(), errno_text());
  return file;
}

}  // namespace

Process::Process(const std::vector<std::string>& command, const Options& options) {
  std::vector<char*> argv;
  argv.reserve(command.size() + 1);
  for (const std::string& word : command) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  const Descriptor input(::open("/dev/null", O_RDONLY | O_CLOEXEC));
  const Descriptor output = open_for_child(options.output);
  const Descriptor errors = open_for_child(options.errors);

  // The pipe closes on exec, so the parent reads either nothing or why exec failed.
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw Failure("cannot make a pipe: {}", errno_text());
  const Descriptor from_child(ends[0]);
  Descriptor to_parent(ends[1]);

  const pid_t parent = ::getpid();
  pid_ = ::fork();
  if (pid_ < 0) throw Failure("cannot start {}: {}", command.front(), errno_text());
  if (pid_ == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (::getppid() != parent) ::_exit(1);
    if (options.own_group) ::setpgid(0, 0);
    ::dup2(input.get(), STDIN_FILENO);
    if (output) ::dup2(output.get(), STDOUT_FILENO);
    if (errors) ::dup2(errors.get(), STDERR_FILENO);
    ::close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
    if (options.instead) {
      to_parent = Descriptor();
      ::_exit([&]() noexcept { return options.instead(); }());
    }
    ::execvp(argv.front(), argv.data());
    const int error = errno;
    ::_exit(::write(to_parent.get(), &error, sizeof error) > 0 ? 127 : 126);
  }
  to_parent = Descriptor();
  int error = 0;
  if (::read(from_child.get(), &error, sizeof error) > 0) {
    wait();
    throw Failure("cannot start {}: {}", command.front(), errno_text(error));
  }
}

Process::~Process() {
  signal(SIGKILL);
  wait();
}

void Process::signal(int number) const {
  if (!status_) ::kill(pid_, number);
}

std::optional<int> Process::wait(Duration patience) {
  const Duration deadline = monotonic_now() + patience;
  while (!status_) {
    int raw = 0;
    const pid_t ended = ::waitpid(pid_, &raw, patience >= forever ? 0 : WNOHANG);
    if (ended == pid_) {
      status_ = WIFEXITED(raw) ? WEXITSTATUS(raw) : 128 + WTERMSIG(raw);
    } else if (ended < 0 && errno != EINTR) {
      status_ = 1;
    } else if (monotonic_now() >= deadline) {
      break;
    } else {
      std::this_thread::sleep_for(5ms);
    }
  }
  return status_;
}

Finished run_command(const std::vector<std::string>& command, Errors errors) {
  const TemporaryFolder folder;
  const bool capture = errors == Errors::capture;
  Process process(command, {.output = folder / "output", .errors = capture ? folder / "errors" : ""});
  const int status = process.wait().value_or(1);
  return {status, read_file(folder / "output"), capture ? read_file(folder / "errors") : ""};
}

}  // namespace dmcast
