#include "tests/simulation/system/simulator.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "tests/simulation/system/sockets.hpp"

namespace dmcast::test {
namespace {

Simulator* the_simulator = nullptr;

}  // namespace

Simulator::Simulator(std::uint64_t seed, const NetworkConditions& conditions)
    : conditions(conditions), random(seed), sockets_(std::make_unique<Sockets>()) {
  the_simulator = this;
}

Simulator::~Simulator() {
  while (!events_.empty())
    std::exchange(events_, {}).clear();  // what an event owns may add events as it goes
  sockets_.reset();
  the_simulator = nullptr;
}

Simulator& Simulator::get() {
  if (the_simulator == nullptr) throw Failure("there is no simulation");
  return *the_simulator;
}

Duration Simulator::monotonic(const Host& host) const {
  const Duration elapsed = now_ - beginning;
  return host.uptime + elapsed + from_seconds(to_seconds(elapsed) * host.drift);
}

Host& Simulator::host(const std::string& name) {
  const auto [entry, fresh] = hosts_.try_emplace(name);
  if (fresh) {
    const auto number = static_cast<int>(hosts_.size());
    const auto ip = IpAddress::parse(fmt::format("198.18.{}.{}", number / 256, number % 256));
    entry->second = {.name = name, .ip = ip.value(), .uptime = 7min * number};
    by_address_[*ip] = &entry->second;
  }
  return entry->second;
}

Host* Simulator::host_at(const IpAddress& ip) {
  const auto host = by_address_.find(ip);
  return host != by_address_.end() ? host->second : nullptr;
}

void Simulator::run_as(const ProgramPtr& program, const std::function<void()>& action) {
  const std::unique_ptr<ProgramPtr, void (*)(ProgramPtr*)> restore(
      new ProgramPtr(std::exchange(current_, program)), [](ProgramPtr* before) {
        get().current_ = std::move(*before);
        delete before;
      });
  action();
}

void Simulator::after(Duration delay, ProgramPtr program, std::function<void()> action) {
  events_.push_back(
      {now_ + std::max<Duration>(delay, 0s), events_made_++, std::move(program), std::move(action)});
  std::push_heap(events_.begin(), events_.end());
}

bool Simulator::run_until(ClusterTime deadline, const std::function<bool()>& done) {
  while (!done || !done()) {
    if (events_.empty() || events_.front().time > deadline) {
      now_ = std::max(now_, deadline);
      return false;
    }
    std::pop_heap(events_.begin(), events_.end());
    Event event = std::move(events_.back());
    events_.pop_back();
    now_ = event.time;
    if (event.program && !event.program->alive) continue;
    std::swap(current_, event.program);
    event.action();
    std::swap(current_, event.program);
    if (event.program && after_callback) after_callback(*event.program);
  }
  return true;
}

void Simulator::set_cut(const Host& a, const Host& b, bool cut) {
  if (cut) {
    cuts_.insert(std::minmax({&a, &b}));
  } else {
    cuts_.erase(std::minmax({&a, &b}));
  }
}

Duration Simulator::delay_between(const Host& a, const Host& b) const {
  return &a == &b || a.on_the_lan || b.on_the_lan ? 0s : conditions.delay;
}

void Simulator::set_reading(const Endpoint& local, bool reading) {
  if (const auto end = sockets_->dialled.at(local).lock()) {
    end->reading = reading;
    end->pump_after(0s);
  }
}

}  // namespace dmcast::test

namespace dmcast {

Duration monotonic_now() {
  const test::Simulator& simulator = test::Simulator::get();
  return simulator.current() ? simulator.monotonic(simulator.current()->host)
                             : simulator.now().time_since_epoch();
}

WallTime wall_now() {
  return WallTime(test::Simulator::get().now().time_since_epoch());
}

void fill_randomly(std::span<std::uint8_t> bytes) {
  for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(test::Simulator::get().random());
}

}  // namespace dmcast
