#include "relay/link/fetch_client.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::relay::link {

FetchClient::FetchClient(io::Loop& loop, io::Tls tls, Handlers handlers)
    : loop_(loop),
      tls_(std::move(tls)),
      handlers_(std::move(handlers)),
      redial_(loop, [this] { dial(); }),
      watch_(loop, [this] { watch(); }) {}

void FetchClient::connect(const std::optional<Endpoint>& parent, Duration patience) {
  patience_ = patience;
  if (std::exchange(parent_, parent) == parent) return;
  close("");
  back_off_ = {};
  if (parent) dial();
}

void FetchClient::dial() {
  redial_.cancel();
  frames_ = {};
  socket_.emplace(loop_, to_string(parent_->ip), parent_->port, tls_,
                  io::TcpSocket::Handlers{[this](std::string_view data) { receive(data); },
                                          [this](io::TcpSocket::Stage, const std::string& why) {
                                            close(why.empty() ? "it hung up" : why);
                                          }});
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

void FetchClient::receive(std::string_view data) {
  silent_since_ = monotonic_now();
  probed_ = false;
  std::uint64_t packets = 0;
  try {
    frames_.add(data);
    while (auto frame = frames_.next()) {
      const auto* hop = std::get_if<protocol::HopPacket>(&*frame);
      if (hop == nullptr) {
        take(std::get<protocol::FetchMessage>(*frame));
      } else if (const auto awaited = fetches_.find(hop->stream); ++packets, awaited != fetches_.end()) {
        const bool first = !std::exchange(awaited->second.begun, true);
        handlers_.on_packet(awaited->second.fetch, hop->packet, first);
      }
    }
  } catch (const BadInput& error) {
    close(error.what());
  }
  handlers_.on_received(packets, data.size());
}

void FetchClient::take(protocol::FetchMessage& message) {
  if (!std::exchange(linked_, true)) {
    if (!std::exchange(error_, {}).empty()) log::info("the fetch link to {} is up", to_string(*parent_));
    back_off_ = {};
    handlers_.on_link(true);
  }
  if (const auto* ended = std::get_if<protocol::FetchEnded>(&message)) {
    if (fetches_.erase(ended->id) > 0) handlers_.on_ended(ended->id, ended->whole);
  } else if (auto* answer = std::get_if<protocol::QueryAnswer>(&message)) {
    if (auto query = queries_.extract(answer->id)) query.mapped()(std::move(*answer));
  }
}

void FetchClient::watch() {
  if (fetches_.empty() && queries_.empty() && !probed_) return silent_since_.reset();
  const Duration silence = monotonic_now() - silent_since_.value_or(Duration());
  // Dialling and the handshake take three round trips.
  if (silence > (linked_ ? patience_ : 3 * patience_)) return close("it does not answer");
  if (silence >= 1s) probe();
  watch_.after(1s);
}

void FetchClient::close(const std::string& why) {
  if (!why.empty() && error_.empty())
    log::warn("no fetch link to {}: {}; trying again", to_string(*parent_), why);
  error_ = why;
  socket_.reset();
  fetches_.clear();
  silent_since_.reset();
  probed_ = false;
  watch_.cancel();
  redial_.cancel();
  if (parent_) redial_.after(back_off_ = std::clamp<Duration>(2 * back_off_, 50ms, 2s));
  if (std::exchange(linked_, false)) handlers_.on_link(false);
  for (const auto& [id, on_answer] : std::exchange(queries_, {})) on_answer(std::nullopt);
}

}  // namespace dmcast::relay::link
