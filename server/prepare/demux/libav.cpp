#include "server/prepare/demux/libav.hpp"

#include <array>

#include "common/base/error.hpp"

namespace dmcast::server::prepare::demux {
namespace {

void on_log(void* speaker, int level, const char* text, va_list) {
  if (speaker == nullptr || *static_cast<const AVClass**>(speaker) != avformat_get_class()) return;
  const auto* format = static_cast<const AVFormatContext*>(speaker);
  auto* complaints = static_cast<Complaints*>(format->opaque);
  if (complaints == nullptr || format->pb == nullptr) return;
  const std::string_view words = text;
  complaints->guessed_clock |= words.ends_with("timescale not set\n");
  if (level > AV_LOG_ERROR && !words.starts_with("Packet corrupt")) return;
  (format->pb->eof_reached != 0 ? complaints->at_end : complaints->before_end) = true;
}

}  // namespace

std::string error_text(int error) {
  std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
  av_strerror(error, text.data(), text.size());
  return text.data();
}

void check(int result, std::string_view what) {
  if (result < 0) throw Failure("cannot {}: {}", what, error_text(result));
}

Dictionary::Dictionary(const Values& values) {
  for (const auto& [name, value] : values) av_dict_set(&dictionary_, name.c_str(), value.c_str(), 0);
}

void take_over_log() {
  [[maybe_unused]] static const bool done = (av_log_set_callback(on_log), true);
}

}  // namespace dmcast::server::prepare::demux
