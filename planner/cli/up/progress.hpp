#pragma once

#include <string>

namespace dmcast::planner::cli::up {

/// A few lines at the bottom of standard error that are drawn again and again, if it is a terminal.
class Progress {
 public:
  Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  /// Lines that do not fit the terminal are cut.
  void show(const std::string& text);
  /// Writes a line that stays, terminal or not.
  void say(const std::string& line);
  void clear();

  bool on_terminal() const { return on_terminal_; }

 private:
  bool on_terminal_;
  std::size_t lines_shown_ = 0;
};

}  // namespace dmcast::planner::cli::up
