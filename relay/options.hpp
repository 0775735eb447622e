#pragma once

#include <string>
#include <vector>

#include "common/protocol/datagram.hpp"

namespace dmcast::relay {

/// The flags that dmcast-server and dmcast-relay share, as typed.
struct Options {
  std::string name;
  std::string planner;  ///< One or more, with commas between them.
  std::string secret_file;
  std::string listen = "127.0.0.1";
  std::uint16_t rtsp_port = 0;
  std::uint16_t http_port = 0;
  std::uint16_t rtp_port = 0;
  std::string tls_certificate;
  std::string tls_key;
  std::vector<std::string> allow;
  bool signed_links = false;
  std::size_t max_viewers = 4096;
  int max_request_rate = 500;
  std::size_t threads = 1;
  std::size_t burst = protocol::max_burst;
  std::string socket_buffer = "4MiB";
  /// For the server alone. Empty means half of the machine's memory.
  std::string live_memory;
  std::string live_disk = "50GiB";
  /// For the server alone: the folder in which it records live clips, under "live". Empty means that it does
  /// not.
  std::string cache;
  /// For a relay alone. Empty means that it keeps nothing on disk.
  std::string disk;
  /// The server's: a folder with a file for each attachment of its clips, named by its id.
  std::string attachments;
  bool no_offload = false;
  bool verbose = false;
};

}  // namespace dmcast::relay
