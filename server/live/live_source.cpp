#include "server/live/live_source.hpp"

#include <condition_variable>
#include <thread>

#include "server/live/receiver.hpp"

namespace dmcast::server::live {
namespace {

constexpr Duration first_retry = 100ms;
constexpr Duration slowest_retry = 1s;

}  // namespace

class LiveSource::Ingest {
 public:
  Ingest(const std::string& url, std::size_t payload_size, Listener listener)
      : on_state_(std::move(listener.on_state)),
        context_{config::parse_live_url(url),
                 {payload_size, std::move(listener.on_payload)},
                 std::bind_front(&Ingest::tell, this)},
        thread_([this](const std::stop_token& stop) { run(stop); }) {}

 private:
  void run(const std::stop_token& stop) {
    for (Duration pause = first_retry; !stop.stop_requested(); pause = std::min(2 * pause, slowest_retry)) {
      context_.cutter.restart({context_.url.program, !context_.url.program_is_hint});
      if (receive(stop)) pause = first_retry;
      context_.cutter.restart();
      std::mutex mutex;
      std::unique_lock lock(mutex);
      std::condition_variable_any().wait_for(lock, stop, pause, [] { return false; });
    }
  }

  /// Returns whether the stream flowed.
  bool receive(const std::stop_token& stop) {
    Receiver receiver(context_, stop);
    try {
      receiver.run();
      tell("the source ended the stream");
    } catch (const StartAgain&) {
      return receiver.has_flowed();
    } catch (const std::exception& error) {
      tell(error.what());
    }
    return receiver.has_flowed();
  }

  void tell(const std::string& error) {
    if (told_ == error) return;
    told_ = error;
    if (on_state_) on_state_(error);
  }

  std::function<void(const std::string&)> on_state_;
  std::optional<std::string> told_;
  Receiver::Context context_;
  std::jthread thread_;
};

LiveSource::LiveSource(const std::string& url, std::size_t payload_size, Listener listener)
    : ingest_(std::make_unique<Ingest>(url, payload_size, std::move(listener))) {}

LiveSource::~LiveSource() = default;

}  // namespace dmcast::server::live
