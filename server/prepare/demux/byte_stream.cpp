#include "server/prepare/demux/byte_stream.hpp"

extern "C" {
#include <libavutil/opt.h>
}

#include <algorithm>

#include "common/base/copy_bytes.hpp"
#include "common/base/error.hpp"

namespace dmcast::server::prepare::demux {
namespace {

constexpr int stream_buffer_size = 64 << 10;
constexpr Duration time_for_goodbye = 200ms;

}  // namespace

AVIOInterruptCB Callbacks::interrupt() {
  const auto is_over = [](void* opaque) {
    auto& self = *static_cast<Callbacks*>(opaque);
    const bool over =
        self.closed_at_ ? monotonic_now() > *self.closed_at_ + time_for_goodbye : !self.run(self.on_wait_);
    return over ? 1 : 0;
  };
  return {is_over, this};
}

bool Callbacks::run(const std::function<void()>& action) noexcept {
  try {
    if (!thrown_ && action) action();
  } catch (...) {
    thrown_ = std::current_exception();
  }
  return !thrown_;
}

void Callbacks::rethrow() const {
  if (thrown_) std::rethrow_exception(thrown_);
}

void throw_open_error(int error) {
  if (error == AVERROR(EIO))
    throw Failure(
        "cannot connect: the name is unknown, the certificate is not trusted, or the answer broke off");
  const bool is_system_error = error > -4096;
  throw Failure("{}{}", is_system_error ? "cannot connect: " : "", error_text(error));
}

ByteStream::ByteStream(const std::string& url, const Dictionary::Values& options, OnWait on_wait)
    : callbacks_(std::move(on_wait)) {
  const AVIOInterruptCB interrupt = callbacks_.interrupt();
  const int result =
      avio_open2(&context_, url.c_str(), AVIO_FLAG_READ, &interrupt, Dictionary(options).get());
  if (result >= 0) return;
  rethrow();
  throw_open_error(result);
}

ByteStream::ByteStream(NextBytes next) : callbacks_({}), next_(std::move(next)) {
  const auto read = [](void* self, std::uint8_t* out, int size) {
    return static_cast<ByteStream*>(self)->fill({out, static_cast<std::size_t>(size)});
  };
  context_ = avio_alloc_context(static_cast<std::uint8_t*>(av_malloc(stream_buffer_size)), stream_buffer_size,
                                0, this, read, nullptr, nullptr);
}

ByteStream::~ByteStream() {
  callbacks_.close();
  if (!next_) {
    avio_close(context_);
    return;
  }
  av_free(context_->buffer);
  avio_context_free(&context_);
}

int ByteStream::fill(std::span<std::uint8_t> out) {
  if (unread_.empty() && !callbacks_.run([this] { unread_ = next_(); })) return AVERROR_EXIT;
  const std::size_t count = std::min(out.size(), unread_.size());
  copy_bytes(unread_.first(count), out.data());
  unread_ = unread_.subspan(count);
  return count > 0 ? static_cast<int>(count) : AVERROR_EOF;
}

protocol::ByteView ByteStream::next() {
  buffer_.resize(stream_buffer_size);
  const int count = avio_read_partial(context_, buffer_.data(), stream_buffer_size);
  rethrow();
  if (count < 0 && count != AVERROR_EOF) throw Failure("the connection broke: {}", error_text(count));
  return bytes_of(buffer_.data(), std::max(count, 0));
}

std::string ByteStream::option(const char* name) const {
  std::uint8_t* value = nullptr;
  av_opt_get(context_, name, AV_OPT_SEARCH_CHILDREN, &value);
  std::string text = value != nullptr ? reinterpret_cast<const char*>(value) : "";
  av_free(value);
  return text;
}

}  // namespace dmcast::server::prepare::demux
