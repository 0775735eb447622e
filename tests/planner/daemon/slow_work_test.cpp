// With real threads, a name server or a disk that does not answer must hold up only those who need it.

#include <atomic>

#include "common/base/files.hpp"
#include "planner/daemon/booking_service.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::daemon {
namespace {

/// Holds the threads that pass it while it is shut.
class Gate {
 public:
  void shut() { shut_ = true; }
  void open() {
    shut_ = false;
    shut_.notify_all();
  }
  void pass() {
    if (shut_) holds_ = true;
    shut_.wait(true);
  }
  bool holds_somebody() const { return holds_; }

 private:
  std::atomic<bool> shut_ = false;
  std::atomic<bool> holds_ = false;
};

struct SlowStore : Store {
  explicit SlowStore(Gate& gate) : gate(gate) {}
  state::Records load() override { return {}; }
  void write(const state::RecordBatch& /*batch*/, bool /*durable*/) override { gate.pass(); }

  Gate& gate;
};

const std::string live_site = R"(
clips: {tv: {live: "udp://127.0.0.1:5000"}}
nodes: {origin: {role: server}, dorm: {parent: origin}}
)";

class SlowWork : public testing::Test {
 protected:
  SlowWork() {
    write_atomically(folder / "topology.yaml", live_site);
    const auto look_up = [this](const std::string&, std::uint16_t port) {
      name_server.pass();
      return Endpoint{IpAddress::loopback(), port};
    };
    planner.emplace(loop, Planner::Options{.topology = folder / "topology.yaml", .look_up = look_up},
                    std::make_unique<SlowStore>(disk));
    service.emplace(loop, *planner);
    run_until([&] { return planner->state().run.start().has_value(); });
  }

  ~SlowWork() override {
    disk.open();
    name_server.open();
  }

  void run_until(const std::function<bool()>& condition) {
    io::Timer look(loop, [&] {
      if (condition()) loop.stop();
    });
    look.every(1ms);
    loop.run();
  }

  /// Returns once its relay would have been told.
  void play() {
    bool told = false;
    planner->on_changed = [&](state::Changes& changes) { told = told || changes.nodes.contains(1); };
    ASSERT_EQ(admit_viewer(planner->change(), 1, {"viewer", {"tv"}}, planner->now()), std::nullopt);
    run_until([&] { return told; });
    planner->on_changed = {};
  }

  Done count_success() {
    return [this](const std::exception_ptr& failure) {
      EXPECT_FALSE(failure);
      ++done;
    };
  }

  TemporaryFolder folder;
  Gate disk;
  Gate name_server;
  io::Loop loop;
  std::optional<Planner> planner;
  std::optional<BookingService> service;
  int done = 0;
};

TEST_F(SlowWork, APlayerIsServedWhileAReloadAndABookingWaitForTheNameServer) {
  name_server.shut();
  write_atomically(folder / "topology.yaml",
                   live_site + "requests: [{id: a, at: dorm, clip: tv, to: 'udp://slow.invalid:5004'}]");
  planner->reload(count_success());
  service->look_up({"slow.invalid", 5004}, [&](std::future<Endpoint>& /*found*/) { ++done; });
  run_until([&] { return name_server.holds_somebody(); });
  play();
  EXPECT_EQ(done, 0);
  name_server.open();
  run_until([&] { return done == 2; });
  EXPECT_EQ(planner->state().bookings["a"].target, (Endpoint{IpAddress::loopback(), 5004}));
}

TEST_F(SlowWork, APlayerIsServedWhileABookingWaitsForTheDisk) {
  disk.shut();
  service->book({.id = "a", .at = "dorm", .clip = "tv", .start = planner->now() + 1h}, count_success());
  run_until([&] { return disk.holds_somebody(); });
  play();
  EXPECT_EQ(done, 0);
  EXPECT_TRUE(planner->state().bookings["a"].provisional);
  disk.open();
  run_until([&] { return done == 1; });
  EXPECT_FALSE(planner->state().bookings["a"].provisional);
}

}  // namespace
}  // namespace dmcast::planner::daemon
