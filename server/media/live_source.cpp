#include "server/media/live_source.hpp"

#include <thread>

#include "common/base/log.hpp"
#include "server/live/connection.hpp"

namespace dmcast::server {
namespace {

constexpr Duration poll_interval = 4ms;
constexpr Duration first_retry = 100ms;
constexpr Duration slowest_retry = 1s;

}  // namespace

class LiveSource::Ingest {
 public:
  Ingest(const std::string& url, std::size_t payload_size, Listener listener)
      : address_(parse_live_address(url)),
        on_state_(std::move(listener.on_state)),
        cutter_(payload_size, std::move(listener.on_payload)),
        thread_([this](const std::stop_token& stop) { run(stop); }) {}

 private:
  void run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      try {
        if (const std::string trouble = follow_connection(stop); !trouble.empty()) tell(trouble);
      } catch (const Retry& retry) {
        if (!adopt(rulings_, retry)) tell(retry.ruling.reason);
      } catch (const std::exception& error) {
        tell(error.what());
      }
      std::unique_lock lock(mutex_);
      cutter_.restart();
      std::condition_variable_any().wait_for(lock, stop, pause_, [] { return false; });
      pause_ = std::min(2 * pause_, slowest_retry);
    }
  }

  /// Returns why the connection is over.
  std::string follow_connection(const std::stop_token& stop) {
    Connection connection(address_, rulings_, cutter_, mutex_);
    bool flowed = false;
    while (!stop.stop_requested()) {
      const Connection::Status status = connection.poll(poll_interval);
      if (status.over) return status.trouble;
      if (status.flowing || !status.trouble.empty()) tell(status.trouble);
      if (status.flowing && !std::exchange(flowed, true)) {
        pause_ = first_retry;
        for (const TrackReport& track : connection.report().tracks) {
          if (const auto note = note_on(track); note && track.fate != Fate::empty)
            log::info("a live source's {}", note->text);
        }
      }
    }
    return "";
  }

  void tell(const std::string& trouble) {
    if (told_ == trouble) return;
    told_ = trouble;
    const std::scoped_lock lock(mutex_);
    if (on_state_) on_state_(trouble);
  }

  const LiveAddress address_;
  std::function<void(const std::string&)> on_state_;
  std::optional<std::string> told_;
  Rulings rulings_;
  Duration pause_ = first_retry;
  std::mutex mutex_;  ///< Held for the cutter, and so for every call to the listener.
  LiveCutter cutter_;
  std::jthread thread_;
};

LiveSource::LiveSource(const std::string& url, std::size_t payload_size, Listener listener)
    : ingest_(std::make_unique<Ingest>(url, payload_size, std::move(listener))) {}

LiveSource::~LiveSource() = default;

}  // namespace dmcast::server
