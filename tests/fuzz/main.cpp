// One libFuzzer program for all targets. libFuzzer leaves flags that begin with two hyphens alone.
//   fuzz                               lists the targets
//   fuzz --target=NAME --seeds=FOLDER  writes a target's seeds
//   fuzz --target=NAME ARGUMENT...     runs libFuzzer on it

#include <cstdlib>
#include <map>

#include "common/base/files.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

const Target* chosen = nullptr;

std::map<std::string_view, const Target*>& targets() {
  static std::map<std::string_view, const Target*> all;
  return all;
}

std::string_view flag_value(std::span<char*> arguments, std::string_view prefix) {
  for (const std::string_view argument : arguments) {
    if (argument.starts_with(prefix)) return argument.substr(prefix.size());
  }
  return {};
}

void choose(std::span<char*> arguments) {
  const auto found = targets().find(flag_value(arguments, "--target="));
  if (found == targets().end()) {
    if (arguments.size() > 1) fmt::print(stderr, "--target=NAME must name one of these:\n");
    for (const auto& [name, target] : targets()) fmt::print("{}\n", name);
    std::exit(arguments.size() > 1 ? 2 : 0);
  }
  chosen = found->second;
  if (const std::filesystem::path folder = flag_value(arguments, "--seeds="); !folder.empty()) {
    std::filesystem::create_directories(folder);
    int number = 0;
    for (const std::string& seed : chosen->seeds())
      write_atomically(folder / fmt::format("seed-{}", ++number), seed);
    std::exit(0);
  }
}

}  // namespace

Target::Target(std::string_view name, void (*run)(std::string_view), Seeds (*seeds)())
    : run(run), seeds(seeds) {
  targets().emplace(name, this);
}

void expect(bool holds, const char* property) {
  if (holds) return;
  fmt::print(stderr, "This does not hold: {}\n", property);
  std::abort();
}

}  // namespace dmcast::fuzz

// NOLINTBEGIN(readability-identifier-naming, readability-non-const-parameter): libFuzzer's interface
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  dmcast::fuzz::choose({*argv, static_cast<std::size_t>(*argc)});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  dmcast::fuzz::chosen->run(dmcast::as_text({data, size}));
  return 0;
}
// NOLINTEND(readability-identifier-naming, readability-non-const-parameter)
