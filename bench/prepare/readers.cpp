// Resident memory and CPU time while many readers go through one clip, each at its own position.
// Usage: bench-prepare-readers FILE

#include <array>
#include <ctime>
#include <fstream>

#include "common/base/copy_bytes.hpp"
#include "common/base/files.hpp"
#include "common/base/program.hpp"
#include "server/catalog/cache/clip_cache.hpp"

namespace {

using namespace dmcast;

double resident_mebibytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "VmRSS:") continue;
  double kibibytes = 0;
  status >> kibibytes;
  return kibibytes / 1024;
}

void measure(const server::catalog::cache::PreparedClip& clip, std::size_t readers) {
  const std::uint64_t packets = clip.info().profile.packets;
  std::array<protocol::Packet, 8> burst;
  std::array<std::uint8_t, protocol::max_payload_size> socket{};
  const double before = resident_mebibytes();
  double most = before;
  std::uint64_t sent = 0;
  const std::clock_t started = std::clock();
  for (std::uint64_t step = 0; step < packets / readers; step += burst.size()) {
    for (std::size_t reader = 0; reader < readers; ++reader) {
      const std::size_t count = clip.read(packets / readers * reader + step, burst);
      for (std::size_t i = 0; i < count; ++i) copy_bytes(burst[i].payload, socket.data());
      asm volatile("" : : "r"(socket.data()) : "memory");  // keeps the copy
      if ((sent += count) % 8192 == 0) most = std::max(most, resident_mebibytes());
    }
  }
  const double seconds = static_cast<double>(std::clock() - started) / CLOCKS_PER_SEC;
  fmt::print("{:7} {:9.1f} MiB {:10.0f} ns\n", readers, most - before,
             seconds * 1e9 / static_cast<double>(sent));
}

}  // namespace

int main(int argc, char** argv) {
  return run_program("bench-prepare-readers", [&] {
    if (argc != 2) throw BadInput("give one long video file");
    const TemporaryFolder folder;
    const server::catalog::cache::ClipCache cache(folder.path(),
                                                  server::catalog::cache::ClipCache::default_limit);
    fmt::print("readers  added memory  CPU a packet\n");
    for (const std::size_t readers : {1U, 10U, 100U, 1000U}) measure(*cache.open(argv[1], {}), readers);
    return ExitStatus::done;
  });
}
