#include "relay/link/fetch_client.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::relay::link {

FetchClient::FetchClient(io::Loop& loop, Handlers handlers)
    : loop_(loop),
      handlers_(std::move(handlers)),
      redial_(loop, [this] { dial(); }),
      watch_(loop, [this] { watch(); }) {}

void FetchClient::connect(const std::optional<Parent>& parent, Duration patience) {
  patience_ = patience;
  if (std::exchange(parent_, parent) == parent) return;
  close("");
  back_off_ = {};
  if (parent) dial();
}

void FetchClient::dial_now() {
  if (linked_ || !parent_) return;
  close("");
  dial();
}

void FetchClient::dial() {
  redial_.cancel();
  frames_ = {};
  socket_.emplace(
      loop_, to_string(parent_->address.ip), parent_->address.port, io::Tls::offering(parent_->key),
      io::TcpSocket::Handlers{
          [this](std::string_view data) { receive(data); },
          [this](io::TcpSocket::Stage, const std::string& why) { close(why.empty() ? "it hung up" : why); }});
  probe();
}

void FetchClient::send(const protocol::FetchMessage& message) {
  socket_->send(protocol::encode_frame(message));
  if (silent_since_) return;
  silent_since_ = monotonic_now();
  watch_.after(1s);
}

void FetchClient::probe() {
  if (socket_ && !std::exchange(probed_, true)) send(protocol::KeepAlive());
}

void FetchClient::fetch(const protocol::Fetch& fetch) {
  fetches_[fetch.id] = {fetch};
  send(fetch);
}

void FetchClient::cancel(protocol::StreamId id) {
  if (fetches_.erase(id) > 0) socket_->send(protocol::encode_frame(protocol::FetchCancel{id}));
}

void FetchClient::query(protocol::Query query, OnAnswer on_answer) {
  queries_[query.id = ++last_query_] = std::move(on_answer);
  send(query);
}

void FetchClient::backfill(protocol::Backfill request, protocol::BackfillHandlers handlers) {
  backfills_[request.id = ++last_query_ | store::Fetches::id_limit] = std::move(handlers);
  send(request);
}

void FetchClient::send_tunnelled(std::span<const protocol::Datagram> burst) {
  std::string frames;
  for (const protocol::Datagram& datagram : burst) protocol::append_frame(frames, datagram);
  socket_->send(frames);
}

void FetchClient::receive(std::string_view data) {
  silent_since_ = monotonic_now();
  probed_ = false;
  std::uint64_t packets = 0;
  try {
    frames_.add(data);
    while (auto frame = frames_.next()) {
      if (const auto* hop = std::get_if<protocol::HopPacket>(&*frame)) {
        ++packets;
        take(*hop);
      } else if (const auto* tunnelled = std::get_if<protocol::Tunnelled>(&*frame)) {
        tunnelled_bytes_ += tunnelled->datagram.size();
        handlers_.on_tunnelled(tunnelled->datagram);
      } else {
        take(std::get<protocol::FetchMessage>(*frame));
      }
    }
  } catch (const BadInput& error) {
    close(error.what());
  }
  const std::uint64_t counted = std::min<std::uint64_t>(data.size(), tunnelled_bytes_);
  tunnelled_bytes_ -= counted;
  handlers_.on_received(packets, data.size() - counted);
}

void FetchClient::take(const protocol::HopPacket& hop) {
  if (hop.packet.payload.empty()) throw BadInput("it sent a packet without a payload");
  if (const auto awaited = fetches_.find(hop.stream); awaited != fetches_.end()) {
    handlers_.on_packet(awaited->second.fetch, hop.packet, !std::exchange(awaited->second.begun, true));
  } else if (const auto backfill = backfills_.find(hop.stream); backfill != backfills_.end()) {
    backfill->second.on_packet(hop.packet);
  }
}

void FetchClient::take(protocol::FetchMessage& message) {
  if (!std::exchange(linked_, true)) {
    if (!std::exchange(error_, {}).empty())
      log::info("the fetch link to {} is up", to_string(parent_->address));
    back_off_ = {};
    handlers_.on_link(true);
  }
  if (const auto* ended = std::get_if<protocol::FetchEnded>(&message)) {
    if (fetches_.erase(ended->id) > 0) handlers_.on_ended(ended->id, ended->whole);
    if (auto backfill = backfills_.extract(ended->id)) backfill.mapped().on_ended(ended->whole);
  } else if (auto* answer = std::get_if<protocol::QueryAnswer>(&message)) {
    if (auto query = queries_.extract(answer->id)) query.mapped()(std::move(*answer));
  }
}

void FetchClient::watch() {
  if (fetches_.empty() && queries_.empty() && backfills_.empty() && !probed_) return silent_since_.reset();
  const Duration silence = monotonic_now() - silent_since_.value_or(Duration());
  // Dialling and the handshake take three round trips.
  if (silence > (linked_ ? patience_ : 3 * patience_)) return close("it does not answer");
  if (silence >= 1s) probe();
  watch_.after(1s);
}

void FetchClient::close(const std::string& why) {
  // The first attempts may come before the parent has been given the key.
  const bool worth_telling = linked_ || back_off_ >= 400ms || !error_.empty();
  if (!why.empty() && error_.empty() && worth_telling)
    log::warn("no fetch link to {}: {}; trying again", to_string(parent_->address), why);
  if (worth_telling) error_ = why;
  socket_.reset();
  fetches_.clear();
  silent_since_.reset();
  probed_ = false;
  watch_.cancel();
  redial_.cancel();
  if (parent_) redial_.after(back_off_ = std::clamp<Duration>(2 * back_off_, 50ms, 2s));
  if (std::exchange(linked_, false)) handlers_.on_link(false);
  for (const auto& [id, on_answer] : std::exchange(queries_, {})) on_answer(std::nullopt);
  for (const auto& [id, handlers] : std::exchange(backfills_, {})) handlers.on_ended(false);
}

}  // namespace dmcast::relay::link
