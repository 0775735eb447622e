#include "relay/data_meter.hpp"

#include "common/protocol/json_fields.hpp"

namespace dmcast::relay {

void DataMeter::restore(std::string_view saved) {
  try {
    const auto json = nlohmann::json::parse(saved);
    if (json.at("version") != 1) throw BadInput("it is of a later release");
    json.at("month").get_to(month_);
    json.at("link_bytes").get_to(link_bytes_);
    json.at("sent_bytes").get_to(sent_bytes_);
  } catch (const nlohmann::json::exception&) {
    throw BadInput("it is damaged");
  }
}

std::string DataMeter::saved() const {
  return protocol::json_text(
             {{"version", 1}, {"month", month_}, {"link_bytes", link_bytes_}, {"sent_bytes", sent_bytes_}}) +
         "\n";
}

bool DataMeter::read(const protocol::EngineStatus& engine, ClusterTime now) {
  // A carrier also counts the headers of IP, and of UDP or of TCP and TLS.
  constexpr std::uint64_t headers = 48;
  const std::uint64_t link = engine.received.bytes + headers * engine.received.packets;
  const std::uint64_t sent = engine.sent.bytes + (headers + protocol::hop_header_size) * engine.sent.packets;
  // A clock that was wrong, as after a power cut, must not begin the count anew.
  const std::string month = to_string(WallTime(now.time_since_epoch())).substr(0, 7);
  if (month <= month_ && link == link_reading_ && sent == sent_reading_) return false;

  if (month > month_) {
    month_ = month;
    link_bytes_ = sent_bytes_ = {};
  }
  link_bytes_.count += static_cast<std::int64_t>(link - std::exchange(link_reading_, link));
  sent_bytes_.count += static_cast<std::int64_t>(sent - std::exchange(sent_reading_, sent));
  return true;
}

void DataMeter::report(protocol::StoreStatus& status, const std::optional<Bytes>& monthly_data) const {
  status.month = month_;
  status.month_link_bytes = link_bytes_;
  status.month_sent_bytes = sent_bytes_;
  if (!monthly_data || link_bytes_.count < monthly_data->count / 5 * 4) return;
  status.warnings.push_back(fmt::format(
      "the link has carried {} of this month's {}{}", to_string(link_bytes_), to_string(*monthly_data),
      has_reached(monthly_data) ? ", so fill has stopped and new viewers get only what is held" : ""));
}

}  // namespace dmcast::relay
