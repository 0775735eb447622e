#pragma once

#include <string>
#include <string_view>

#include "config/topology.hpp"

/// Values as people type them, in a topology, on a command line or to the API.
/// Each parser throws BadInput with the cause and, where there is one, the likely fix.
namespace dmcast::config {

Duration parse_duration(std::string_view text);
Bytes parse_size(std::string_view text);
BitRate parse_bit_rate(std::string_view text);
std::int64_t parse_whole_number(std::string_view text);
Bandwidth parse_bandwidth(std::string_view text);
Memory parse_memory(std::string_view text);
Start parse_start(std::string_view text);
/// "01:00-06:00+02:00": two times of day, and their zone.
DailyHours parse_daily_hours(std::string_view text);
Objective parse_objective(std::string_view text);
/// "host:7410" or "[::1]:7410". Port 0 is accepted: to a listener it means any free port.
HostPort parse_host_port(std::string_view text);
/// "rtp://host:5004" or "udp://host:5006".
Push parse_push(std::string_view text);
/// Returns `text` if it can serve as a request's id, which also names its recording.
std::string parse_request_id(std::string_view text);
/// Returns `text` if it is an http or https URL.
std::string parse_web_url(std::string_view text);
/// Returns `text` if it is one line that is not empty.
std::string parse_label(std::string_view text);
/// "none" or "web".
Convert parse_convert(std::string_view text);
BitRate parse_video_bitrate(std::string_view text);
/// "720" or "720p".
int parse_height(std::string_view text);

std::string to_string(Objective objective);
std::string to_string(const HostPort& address);
std::string to_string(const Push& push);

}  // namespace dmcast::config
