#include "common/protocol/clip_details.hpp"

#include "common/base/crypto.hpp"

namespace dmcast::protocol {
namespace {

constexpr std::size_t attachment_id_size = 32;

}  // namespace

AttachmentId attachment_id(std::string_view content) {
  Digest digest;
  digest.add({reinterpret_cast<const std::uint8_t*>(content.data()), content.size()});
  return digest.hex().substr(0, attachment_id_size);
}

bool is_attachment_id(std::string_view text) {
  return text.size() == attachment_id_size &&
         text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

}  // namespace dmcast::protocol
