#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace dmcast::config {

/// A place in a file's text, in bytes.
using Offset = std::uint32_t;

/// Collects what is wrong with a file, so that one run reports it all.
class Faults {
 public:
  /// `text` must outlive this object.
  Faults(std::string file, std::string_view text);

  void add(Offset place, std::string cause);
  std::size_t count() const { return count_; }
  /// Further faults are only counted, so they are not worth explaining.
  bool full() const;
  std::size_t line_of(Offset place) const;

  /// Throws BadInput with the faults in the file's order, as "FILE:LINE:COLUMN: cause".
  void throw_if_any();

 private:
  std::string file_;
  std::string_view text_;
  std::vector<Offset> line_starts_{0};
  std::vector<std::pair<Offset, std::string>> faults_;
  std::size_t count_ = 0;
};

}  // namespace dmcast::config
