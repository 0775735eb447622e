#include <zlib.h>

#include "common/base/error.hpp"
#include "common/io/http.hpp"

namespace dmcast::io {

CompressedText::CompressedText(std::string text) : text_(std::move(text)) {
  constexpr int gzip_window_bits = 15 + 16;
  constexpr int memory_level = 8;
  z_stream stream{};
  // The fastest level, since streams wait meanwhile.
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, gzip_window_bits, memory_level, Z_DEFAULT_STRATEGY) !=
      Z_OK)
    throw Failure("there is no memory to compress in");
  gzip_.resize(deflateBound(&stream, text_.size()));
  stream.next_in = reinterpret_cast<Bytef*>(text_.data());
  stream.avail_in = static_cast<uInt>(text_.size());
  stream.next_out = reinterpret_cast<Bytef*>(gzip_.data());
  stream.avail_out = static_cast<uInt>(gzip_.size());
  deflate(&stream, Z_FINISH);
  gzip_.resize(stream.total_out);
  gzip_.shrink_to_fit();
  deflateEnd(&stream);
}

HttpResponse CompressedText::response(const HttpRequest& request, std::string content_type) const {
  const bool compressed = request.takes_gzip && gzip_.size() < text_.size();
  HttpResponse response{
      200, std::move(content_type), compressed ? gzip_ : text_, {{"Vary", "Accept-Encoding"}}};
  if (compressed) response.headers.emplace_back("Content-Encoding", "gzip");
  return response;
}

}  // namespace dmcast::io
