#pragma once

#include <CLI/CLI.hpp>

#include "relay/options.hpp"

namespace dmcast::relay {

/// For a daemon's main.cpp alone: CLI11 is slow to compile.
inline void add_flags(CLI::App& app, Options& options) {
  app.option_defaults()->always_capture_default();
  app.add_option("--name", options.name, "This node's name in the topology");
  app.add_option("--planner", options.planner, "Where `dmcast serve` listens; repeat it for each standby")
      ->type_name("HOST:PORT")
      ->delimiter(',')
      ->join();
  app.add_option("--secret-file", options.secret_file, "From `dmcast credential`, or the cluster's secret")
      ->type_name("FILE");
  app.add_flag("-v,--verbose", options.verbose, "Log more");

  app.option_defaults()->group("Viewers");
  app.add_option("--listen", options.listen, "The address of the viewers' ports; :: for all")
      ->type_name("ADDRESS");
  app.add_option("--rtsp-port", options.rtsp_port, "0 takes a free port");
  app.add_option("--http-port", options.http_port,
                 "The viewers' page, HLS, TS, /clips.m3u, /metrics and /healthz");
  app.add_option("--rtp-port", options.rtp_port, "An even UDP port; RTCP takes the next");
  auto* certificate =
      app.add_option("--tls-cert", options.tls_certificate, "Serve HTTP over TLS; read again when it changes")
          ->type_name("PEM");
  certificate->needs(app.add_option("--tls-key", options.tls_key, "The certificate's key")
                         ->type_name("PEM")
                         ->needs(certificate));
  app.add_option("--allow", options.allow, "Serve only these networks, such as 192.0.2.0/24")
      ->type_name("NETWORK")
      ->delimiter(',')
      ->default_str("");
  app.add_flag("--signed-links", options.signed_links, "Serve only links made by `dmcast link`");
  app.add_option("--max-viewers", options.max_viewers, "On each of RTSP and HTTP")
      ->check(CLI::Range(1, 1'000'000));
  app.add_option("--max-request-rate", options.max_request_rate, "Requests a second from one address")
      ->check(CLI::Range(1, 1'000'000));

  app.option_defaults()->group("UDP");
  app.add_option("--threads", options.threads, "Threads that send UDP, and held clips by HTTP")
      ->check(CLI::Range(1, 64));
  app.add_option("--burst", options.burst, "The most datagrams sent to one destination at once")
      ->check(CLI::Range(std::size_t{1}, protocol::max_burst));
  app.add_option("--socket-buffer", options.socket_buffer, "Asked of the kernel for each UDP socket")
      ->type_name("SIZE");
  app.add_flag("--no-offload", options.no_offload, "Do without UDP_SEGMENT and UDP_GRO");
  app.option_defaults()->group("Options");
}

}  // namespace dmcast::relay
