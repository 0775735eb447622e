#pragma once

#include <memory>
#include <string>

#include "common/protocol/packet.hpp"

namespace dmcast::client::play {

/// Plays a transport stream in a window, with sound where the machine has any.
class Window {
 public:
  /// Whether there is a display to open a window on.
  static bool available();

  /// Throws Failure with the cause, and the package to install for a missing plugin.
  explicit Window(const std::string& title);
  ~Window();

  /// Takes the next bytes without blocking. Returns false once the user has closed the window.
  /// Throws Failure if playback broke.
  bool play(protocol::ByteView data);

  /// Returns when all that was given has been shown.
  void finish();

 private:
  class Pipeline;
  std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace dmcast::client::play
