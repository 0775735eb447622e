#include "config/faults.hpp"

#include <algorithm>

#include "common/base/error.hpp"

namespace dmcast::config {
namespace {

constexpr std::size_t most_faults_shown = 200;

}  // namespace

Faults::Faults(std::string file, std::string_view text) : file_(std::move(file)), text_(text) {
  for (Offset i = 0; i < text.size(); ++i) {
    if (text[i] == '\n') line_starts_.push_back(i + 1);
  }
}

void Faults::add(Offset place, std::string cause) {
  ++count_;
  if (!full()) faults_.emplace_back(std::min(place, static_cast<Offset>(text_.size())), std::move(cause));
}

bool Faults::full() const {
  return count_ > most_faults_shown;
}

std::size_t Faults::line_of(Offset place) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(line_starts_, place) - line_starts_.begin());
}

void Faults::throw_if_any() {
  if (count_ == 0) return;
  std::ranges::sort(faults_);
  // A fault under an anchor is met once for each alias.
  faults_.erase(std::unique(faults_.begin(), faults_.end()), faults_.end());
  std::string message;
  for (const auto& [place, cause] : faults_) {
    const std::size_t line = line_of(place);
    const std::string_view before = text_.substr(0, place).substr(line_starts_[line - 1]);
    const auto column = 1 + std::ranges::count_if(before, [](char c) { return (c & 0xc0) != 0x80; });
    message += fmt::format("{}{}:{}:{}: {}", message.empty() ? "" : "\n", file_, line, column, cause);
  }
  if (full()) message += fmt::format("\n{}: and {} more faults", file_, count_ - most_faults_shown);
  throw BadInput("{}", message);
}

}  // namespace dmcast::config
