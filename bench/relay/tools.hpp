#pragma once

#include <memory>
#include <string>

#include "bench/relay/pattern.hpp"

/// The parts of bench/run that must be fast. All traffic is on loopback.
namespace dmcast::bench {

using Words = std::vector<std::string>;

/// PLANNER SECRET-FILE: is the node "origin", with the pattern as every clip.
void serve_pattern(const std::shared_ptr<const Pattern>& pattern, const Words& words);

/// BURST PORT...: the ceiling. Sends every port the same burst, ready made, with sendmmsg and UDP_SEGMENT.
/// With a burst of 1 and one port, it is also the source for a peer that relays.
void send_bare(const Pattern& pattern, const Words& words);

/// NAME: writes NAME.ts, and NAME.aux with the send times that multicat reads.
void write_files(const Pattern& pattern, const Words& words);

/// COUNT: prints the ports of that many viewers. Then reads "FROM UNTIL START STEP" in Unix microseconds,
/// measures from FROM to UNTIL and prints JSON. Viewer i is due to begin at START + i * STEP; a START of 0
/// means unknown.
void receive_udp(const Pattern& pattern, const Words& words);

/// PORT PATH...: the same over HTTP, where viewer i asks for its path STEP after the one before.
void receive_http(const Pattern& pattern, const Words& words);

/// PORT FOLDER...: the same over HLS, where a viewer asks for FOLDER/0.ts, FOLDER/1.ts and so on, two seconds
/// apart.
void receive_hls(const Pattern& pattern, const Words& words);

}  // namespace dmcast::bench
