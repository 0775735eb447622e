#include "server/live/live_source.hpp"

#include <thread>

#include "common/base/log.hpp"
#include "server/live/receiver.hpp"

namespace dmcast::server::live {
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
        if (const std::string error = receive(stop); !error.empty()) tell(error);
      } catch (const prepare::demux::Retry& retry) {
        if (!prepare::demux::adopt(overrides_, retry)) tell(retry.change.reason);
      } catch (const std::exception& error) {
        tell(error.what());
      }
      std::unique_lock lock(mutex_);
      cutter_.restart();
      std::condition_variable_any().wait_for(lock, stop, pause_, [] { return false; });
      pause_ = std::min(2 * pause_, slowest_retry);
    }
  }

  /// Returns why the receiver is over.
  std::string receive(const std::stop_token& stop) {
    Receiver receiver(address_, overrides_, cutter_, mutex_);
    bool flowed = false;
    while (!stop.stop_requested()) {
      const Receiver::Status status = receiver.poll(poll_interval);
      if (status.over) return status.error;
      if (status.flowing || !status.error.empty()) tell(status.error);
      if (status.flowing && !std::exchange(flowed, true)) {
        pause_ = first_retry;
        for (const prepare::demux::TrackReport& track : receiver.report().tracks) {
          if (const auto note = prepare::demux::note_on(track);
              note && track.fate != prepare::demux::Fate::empty)
            log::info("a live source's {}", note->text);
        }
      }
    }
    return "";
  }

  void tell(const std::string& error) {
    if (told_ == error) return;
    told_ = error;
    const std::scoped_lock lock(mutex_);
    if (on_state_) on_state_(error);
  }

  const LiveAddress address_;
  std::function<void(const std::string&)> on_state_;
  std::optional<std::string> told_;
  prepare::demux::TrackOverrides overrides_;
  Duration pause_ = first_retry;
  std::mutex mutex_;  ///< Held for the cutter, and so for every call to the listener.
  ts::LiveCutter cutter_;
  std::jthread thread_;
};

LiveSource::LiveSource(const std::string& url, std::size_t payload_size, Listener listener)
    : ingest_(std::make_unique<Ingest>(url, payload_size, std::move(listener))) {}

LiveSource::~LiveSource() = default;

}  // namespace dmcast::server::live
