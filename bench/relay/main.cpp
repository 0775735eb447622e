#include "bench/relay/tools.hpp"
#include "common/base/program.hpp"
#include "config/values.hpp"

int main(int argc, char** argv) {
  using namespace dmcast;
  return run_program("bench-relay-tool", [&] {
    if (argc < 5)
      throw BadInput(
          "usage: bench-relay-tool serve|bare|files|udp|http|hls RATE LENGTH WORD...; bench/run calls it");
    const std::string tool = argv[1];
    const auto pattern = std::make_shared<const bench::Pattern>(config::parse_bit_rate(argv[2]),
                                                                config::parse_duration(argv[3]));
    const bench::Words words(argv + 4, argv + argc);
    allow_many_files();
    if (tool == "serve") {
      bench::serve_pattern(pattern, words);
    } else if (tool == "bare") {
      bench::send_bare(*pattern, words);
    } else if (tool == "files") {
      bench::write_files(*pattern, words);
    } else if (tool == "udp") {
      bench::receive_udp(*pattern, words);
    } else if (tool == "http") {
      bench::receive_http(*pattern, words);
    } else if (tool == "hls") {
      bench::receive_hls(*pattern, words);
    } else {
      throw BadInput("there is no tool \"{}\"", tool);
    }
    return ExitStatus::done;
  });
}
