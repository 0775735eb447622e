#pragma once

#include "common/base/units.hpp"
#include "common/io/tls.hpp"

namespace dmcast::io {

/// A server's certificate and key, which are read again when their files change.
class Certificate {
 public:
  /// Throws BadInput if the PEM files cannot be used.
  Certificate(std::filesystem::path chain, std::filesystem::path key);

  /// For a new connection. While the files are unusable, as they are halfway through a renewal, the old ones
  /// stay in force.
  const Tls& current();

 private:
  using Stamp = std::pair<std::filesystem::file_time_type, std::filesystem::file_time_type>;
  Stamp stamp() const;

  std::filesystem::path chain_;
  std::filesystem::path key_;
  Stamp stamp_ = stamp();
  Tls tls_;
  Duration next_look_{};
};

}  // namespace dmcast::io
