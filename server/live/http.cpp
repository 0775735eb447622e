#include "server/live/http.hpp"

extern "C" {
#include <libavutil/aes.h>
}

#include "common/base/error.hpp"

namespace dmcast::server::live {
namespace {

/// Ten seconds at 200 Mbit/s.
constexpr std::size_t largest_download = 256 << 20;
constexpr std::size_t aes_block = 16;

void decrypt(ts::ByteString& bytes, const ts::ByteString& key, std::array<std::uint8_t, aes_block> iv) {
  if (key.size() != aes_block || bytes.empty() || bytes.size() % aes_block != 0)
    throw Failure("a segment cannot be decrypted");
  const std::unique_ptr<AVAES, void (*)(void*)> aes(av_aes_alloc(), av_free);
  av_aes_init(aes.get(), key.data(), 8 * aes_block, 1);
  av_aes_crypt(aes.get(), bytes.data(), bytes.data(), static_cast<int>(bytes.size() / aes_block), iv.data(),
               1);
  if (bytes.back() == 0 || bytes.back() > aes_block)
    throw Failure("a segment cannot be decrypted with the key that is named for it");
  bytes.erase(bytes.end() - bytes.back(), bytes.end());
}

}  // namespace

prepare::demux::Dictionary::Values connection_options(const config::LiveUrl& url) {
  const auto agent = url.headers.find("User-Agent");
  return {{"user_agent", agent != url.headers.end() ? agent->second : "dmcast"}, {"tls_verify", "1"}};
}

void read_rest(prepare::demux::ByteStream& stream, ts::ByteString& bytes,
               std::optional<std::uint64_t> enough) {
  while (!enough || bytes.size() < *enough) {
    const protocol::ByteView more = stream.next();
    if (more.empty()) return;
    if (bytes.size() > largest_download)
      throw Failure("a playlist or segment is larger than {} MiB", largest_download >> 20);
    ts::append(bytes, more);
  }
}

HttpClient::HttpClient(const config::LiveUrl& url) : options_(connection_options(url)) {
  // A playlist must not be able to name a file of this machine.
  options_.insert({{"protocol_whitelist", "http,https,httpproxy,tcp,tls,data"},
                   {"icy", "0"},
                   {"seekable", "0"},
                   {"rw_timeout", "10000000"}});
  for (const auto& [name, value] : url.headers) options_["headers"] += fmt::format("{}: {}\r\n", name, value);
}

std::unique_ptr<prepare::demux::ByteStream> HttpClient::open(const Resource& resource,
                                                             const prepare::demux::OnWait& on_wait) {
  prepare::demux::Dictionary::Values options = options_;
  if (resource.size)
    options.insert({{"offset", std::to_string(resource.offset)},
                    {"end_offset", std::to_string(resource.offset + *resource.size)}});
  auto stream = std::make_unique<prepare::demux::ByteStream>(resource.url, options, on_wait);
  if (const std::string cookies = stream->option("cookies"); !cookies.empty()) options_["cookies"] = cookies;
  return stream;
}

HttpClient::Fetched HttpClient::fetch(const Resource& resource, const prepare::demux::OnWait& on_wait) {
  if (!resource.key_url.empty() && resource.key_url != key_url_) {
    ts::ByteString key;
    read_rest(*open({resource.key_url}, on_wait), key);
    key_ = std::move(key);
    key_url_ = resource.key_url;
  }
  const auto stream = open(resource, on_wait);
  Fetched fetched{.url = stream->option("location")};
  read_rest(*stream, fetched.bytes, resource.size);
  if (fetched.bytes.size() > resource.size.value_or(largest_download))
    fetched.bytes.resize(resource.size.value_or(largest_download));
  if (!resource.key_url.empty()) decrypt(fetched.bytes, key_, resource.iv);
  return fetched;
}

}  // namespace dmcast::server::live
