#pragma once

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>
#include <span>
#include <variant>

#include "common/base/endpoint.hpp"
#include "common/base/error.hpp"
#include "common/protocol/counts.hpp"
#include "common/protocol/json_number.hpp"

namespace dmcast::protocol {

template <typename T>
void read_field(const nlohmann::json& in, T& value) {
  if constexpr (std::is_integral_v<T> && !std::is_same_v<T, bool>) {
    value = whole_number<T>(in);
  } else {
    in.get_to(value);
  }
}

}  // namespace dmcast::protocol

/// JSON for the project's own types, in the form that messages and stored records share:
/// times in microseconds, sizes in bytes, and absent values as null.
namespace nlohmann {

template <>
struct adl_serializer<dmcast::Duration> {
  static void to_json(json& out, dmcast::Duration value) { out = value.count(); }
  static void from_json(const json& in, dmcast::Duration& value) {
    if (!in.is_number_integer()) throw dmcast::BadInput("a time is not a whole number");
    value = dmcast::Duration(dmcast::protocol::whole_number<std::int64_t>(in));
    if (value > dmcast::forever || value < -dmcast::forever) throw dmcast::BadInput("a time is out of range");
  }
};

template <>
struct adl_serializer<dmcast::ClusterTime> {
  static void to_json(json& out, dmcast::ClusterTime value) { out = value.time_since_epoch(); }
  static void from_json(const json& in, dmcast::ClusterTime& value) {
    value = dmcast::ClusterTime(in.get<dmcast::Duration>());
  }
};

template <>
struct adl_serializer<dmcast::Bytes> {
  static void to_json(json& out, dmcast::Bytes value) { out = value.count; }
  static void from_json(const json& in, dmcast::Bytes& value) {
    dmcast::protocol::read_field(in, value.count);
  }
};

template <>
struct adl_serializer<dmcast::BitRate> {
  static void to_json(json& out, dmcast::BitRate value) { out = value.per_second; }
  static void from_json(const json& in, dmcast::BitRate& value) {
    dmcast::protocol::read_field(in, value.per_second);
  }
};

template <>
struct adl_serializer<dmcast::Endpoint> {
  static void to_json(json& out, const dmcast::Endpoint& value) { out = dmcast::to_string(value); }
  static void from_json(const json& in, dmcast::Endpoint& value) {
    value = dmcast::Endpoint::parse(in.get<std::string>());
  }
};

template <typename T>
struct adl_serializer<std::optional<T>> {
  static void to_json(json& out, const std::optional<T>& value) { out = value ? json(*value) : json(); }
  static void from_json(const json& in, std::optional<T>& value) {
    value = in.is_null() ? std::nullopt : std::optional(in.get<T>());
  }
};

}  // namespace nlohmann

#define DMCAST_JSON_WRITE(field) out[#field] = value.field;
#define DMCAST_JSON_READ(field)                              \
  if (const auto found = in.find(#field); found != in.end()) \
    dmcast::protocol::read_field(*found, value.field);

/// Maps a struct's fields to an object's. A field that the object lacks keeps its default.
#define DMCAST_JSON_FIELDS(Type, ...)                                         \
  inline void to_json(nlohmann::json& out, const Type& value) {               \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(DMCAST_JSON_WRITE, __VA_ARGS__)) \
  }                                                                           \
  inline void from_json(const nlohmann::json& in, Type& value) {              \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(DMCAST_JSON_READ, __VA_ARGS__))  \
  }

namespace dmcast::protocol {

DMCAST_JSON_FIELDS(ViewerReport, request, stream, start_error, packets, skipped, ended, whole)

}  // namespace dmcast::protocol

namespace dmcast::protocol {

template <typename Variant, std::size_t Index = 0>
std::optional<Variant> read_typed(const nlohmann::json& json, std::size_t index) {
  if constexpr (Index < std::variant_size_v<Variant>) {
    if (index == Index) return json.get<std::variant_alternative_t<Index, Variant>>();
    return read_typed<Variant, Index + 1>(json, index);
  } else {
    return std::nullopt;
  }
}

/// Reads the alternative that the object's "type" names; nothing if it is not among `names`. Throws BadInput.
template <typename Variant>
std::optional<Variant> decode_typed(std::string_view text, std::span<const std::string_view> names) {
  try {
    const auto json = nlohmann::json::parse(text);
    const auto name = std::ranges::find(names, json.at("type").get<std::string>());
    return read_typed<Variant>(json, static_cast<std::size_t>(name - names.begin()));
  } catch (const nlohmann::json::exception& error) {
    throw BadInput("a message is malformed: {}", error.what());
  }
}

/// JSON as text. Bytes that are not UTF-8, as a file name may have, become U+FFFD.
inline std::string json_text(const nlohmann::json& json, int indent = -1) {
  return json.dump(indent, ' ', false, nlohmann::json::error_handler_t::replace);
}

template <typename Variant>
std::string encode_typed(const Variant& message, std::span<const std::string_view> names) {
  auto json = std::visit([](const auto& body) { return nlohmann::json(body); }, message);
  json["type"] = names[message.index()];
  return json_text(json);
}

}  // namespace dmcast::protocol
