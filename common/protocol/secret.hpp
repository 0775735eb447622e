#pragma once

#include <filesystem>
#include <string>

#include "common/base/units.hpp"
#include "common/base/url.hpp"

namespace dmcast::protocol {

std::string make_secret();

/// A secret or a token, without the white space around it. Throws BadInput if it is too short to be safe.
std::string read_secret(const std::filesystem::path& file);

/// The same, but it must be the cluster's secret and not one node's credential.
std::string read_cluster_secret(const std::filesystem::path& file);

/// The query that lets its holder fetch `path` from any node until `expires`. One signature serves a clip
/// over RTSP, HTTP and HLS.
std::string signed_query(const std::string& secret, const std::string& path, std::chrono::seconds expires);

enum class Signature { valid, missing, wrong, expired };
Signature check_signature(const std::string& secret, const Url& url, ClusterTime now);

}  // namespace dmcast::protocol
