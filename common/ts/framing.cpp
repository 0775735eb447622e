#include "common/ts/framing.hpp"

#include <array>

#include "common/ts/bits.hpp"
#include "common/ts/video.hpp"

namespace dmcast::ts {
namespace {

constexpr std::array aac_rates{96000, 88200, 64000, 48000, 44100, 32000, 24000,
                               22050, 16000, 12000, 11025, 8000,  7350};

void copy_units(BitReader& reader, std::uint32_t count, ByteString& to) {
  for (; count > 0 && !reader.overran(); --count) {
    append(to, start_code);
    append(to, reader.bytes(reader.bits(16)));
  }
}

}  // namespace

std::optional<LengthPrefixed> LengthPrefixed::parse(Codec codec, ByteView record) {
  LengthPrefixed form;
  BitReader reader(record);
  reader.bytes(codec == Codec::h264 ? 4 : 21);
  form.length_bits = 8 * static_cast<int>((reader.bits(8) & 3) + 1);
  if (codec == Codec::h264) {
    copy_units(reader, reader.bits(8) & 0x1f, form.parameters);
    copy_units(reader, reader.bits(8), form.parameters);
  } else {
    for (std::uint32_t arrays = reader.bits(8); arrays > 0; --arrays) {
      reader.skip(8);
      copy_units(reader, reader.bits(16), form.parameters);
    }
  }
  if (reader.overran()) return std::nullopt;
  return form;
}

ByteString LengthPrefixed::to_start_codes(ByteView sample) const {
  ByteString bytes;
  bytes.reserve(sample.size() + 64);  // room for the delimiter that is added later
  for (BitReader reader(sample); !reader.at_end();) {
    const ByteView unit = reader.bytes(reader.bits(length_bits));
    if (reader.overran() || unit.empty()) continue;
    append(bytes, start_code);
    append(bytes, unit);
  }
  return bytes;
}

std::optional<RawAac> RawAac::parse(ByteView config) {
  enum { main_profile = 1, long_term_prediction = 4, band_replication, parametric_stereo = 29 };
  BitReader reader(config);
  std::uint32_t type = reader.bits(5);
  const std::uint32_t rate_index = reader.bits(4);
  const std::uint32_t layout = reader.bits(4);
  if (type == band_replication || type == parametric_stereo) {
    // ADTS describes the core of HE-AAC, and decoders find the rest in the frames.
    reader.skip(4);
    type = reader.bits(5);
  }
  const bool short_frames = reader.bits(1) != 0;
  if (reader.overran() || type < main_profile || type > long_term_prediction || short_frames ||
      rate_index >= aac_rates.size() || layout == 0 || layout > 7) {
    return std::nullopt;
  }
  return RawAac{type - 1, rate_index, layout};
}

std::optional<RawAac> RawAac::of_adts(ByteView frame) {
  BitReader reader(frame);
  if ((reader.bits(16) & 0xfff6) != 0xfff0) return std::nullopt;
  const RawAac aac{reader.bits(2), reader.bits(4), reader.bits(4) & 7};
  return aac.rate_index < aac_rates.size() && !reader.overran() ? std::optional(aac) : std::nullopt;
}

ByteString RawAac::to_adts(ByteView frame) const {
  const std::size_t size = frame.size() + 7;
  ByteString bytes;
  bytes.reserve(size);
  put(bytes, 0xff, 0xf1, profile << 6 | rate_index << 2 | channel_layout >> 2);
  put(bytes, channel_layout << 6 | (size >> 11 & 3), size >> 3, size << 5 | 0x1f, 0xfc);
  append(bytes, frame);
  return bytes;
}

Duration RawAac::frame_length() const {
  return from_seconds(1024.0 / aac_rates[rate_index]);
}

ByteString frame_opus(ByteView packet) {
  ByteString bytes;
  put(bytes, 0x7f, 0xe0);
  bytes.resize(bytes.size() + packet.size() / 255, 0xff);
  put(bytes, packet.size() % 255);
  append(bytes, packet);
  return bytes;
}

Duration opus_length(ByteView packet) {
  // RFC 6716, section 3.1.
  static constexpr std::array<Duration, 4> silk{10ms, 20ms, 40ms, 60ms};
  static constexpr std::array<Duration, 4> celt{2500us, 5ms, 10ms, 20ms};
  BitReader reader(packet);
  const std::uint32_t mode = reader.bits(5);
  const std::uint32_t code = reader.bits(3) & 3;
  const std::uint32_t frames = code == 3 ? reader.bits(8) & 0x3f : code == 0 ? 1 : 2;
  return frames * (mode < 12 ? silk[mode % 4] : mode < 16 ? silk[mode % 2] : celt[mode % 4]);
}

bool is_enhanced_ac3(ByteView frame) {
  return frame.size() > 5 && frame[5] >> 3 > 10;
}

}  // namespace dmcast::ts
