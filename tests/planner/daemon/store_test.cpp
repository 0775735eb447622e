#include "planner/daemon/store.hpp"

#include "common/base/files.hpp"
#include "planner/state/record_json.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::daemon {
namespace {

TEST(SqliteStore, KeepsWhatItWasGivenAndAdmitsOnePlanner) {
  const TemporaryFolder folder;
  auto store = open_sqlite_store(folder / "planner.db");
  const online::Flow flow{.id = 7, .node = 1, .until = 1h, .route = online::Route{1}, .legs = {{8, 0s, 1h}}};
  store->write(
      {.run = {{0, state::RunRecord{.cluster = "c"}}},
       .bookings = {{"a", state::Booking{.id = "a", .error = "why"}}, {"b", state::Booking{.id = "b"}}},
       .flows = {{7, flow}}},
      false);
  store->write({.bookings = {{"b", std::nullopt}}}, true);
  EXPECT_THAT(test::error_of<Failure>([&] { open_sqlite_store(folder / "planner.db"); }),
              testing::HasSubstr("another planner"));

  store.reset();
  const state::Records records = open_sqlite_store(folder / "planner.db")->load();
  EXPECT_THAT(records.bookings, testing::ElementsAre(testing::Field(&state::Booking::error, "why")));
  EXPECT_EQ(records.flows, std::vector{flow});
}

TEST(StoredRecords, AnErrorHasItsReleasedKey) {
  EXPECT_EQ(state::record_from_text<state::ClipRecord>(R"({"trouble": "bad"})").error, "bad");
  EXPECT_THAT(state::record_to_text(state::Booking{.error = "bad"}),
              testing::HasSubstr(R"("trouble":"bad")"));
}

}  // namespace
}  // namespace dmcast::planner::daemon
