#include "common/io/certificate.hpp"

#include <utility>

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::io {

Certificate::Certificate(std::filesystem::path chain, std::filesystem::path key)
    : chain_(std::move(chain)), key_(std::move(key)), tls_(Tls::server(chain_, key_)) {}

Certificate::Stamp Certificate::stamp() const {
  std::error_code ignored;
  return {std::filesystem::last_write_time(chain_, ignored), std::filesystem::last_write_time(key_, ignored)};
}

const Tls& Certificate::current() {
  if (monotonic_now() < next_look_) return tls_;
  next_look_ = monotonic_now() + 1s;
  if (const Stamp latest = stamp(); std::exchange(stamp_, latest) == latest) return tls_;
  try {
    tls_ = Tls::server(chain_, key_);
    log::info("the certificate {} was read again", chain_.string());
  } catch (const BadInput& error) {
    log::warn("{}; the one before stays in force", error.what());
  }
  return tls_;
}

}  // namespace dmcast::io
