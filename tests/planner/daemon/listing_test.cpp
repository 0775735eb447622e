#include "planner/daemon/listing.hpp"

#include <numeric>

#include "tests/support/checks.hpp"

namespace dmcast::planner::daemon {
namespace {

using nlohmann::json;

TEST(Listing, IsWrittenInStepsAndLeavesOutWhatHasGone) {
  for (const std::size_t size : {0U, 1U, 99U, 100U, 101U, 1000U}) {
    std::vector<int> numbers(size);
    std::iota(numbers.begin(), numbers.end(), 0);
    Listing listing(json{{"version", 1}});
    listing.add("all", numbers, [](int number) { return json(number); });
    listing.add("odd", numbers, [](int number) { return number % 2 == 1 ? json(number) : json(); });
    std::optional<std::string> text;
    std::size_t steps = 0;
    for (; !text; ++steps) text = listing.write_some();
    json expected{{"version", 1}, {"all", numbers}};
    std::erase_if(numbers, [](int number) { return number % 2 == 0; });
    expected["odd"] = numbers;
    EXPECT_EQ(json::parse(*text), expected);
    EXPECT_GT(steps, size / 100);
  }
}

TEST(Page, CutsAListAndRefusesWhatIsNoCount) {
  const auto page = [](const std::string& query) {
    return Page(Url::parse("/?" + query)).of(std::vector{1, 2, 3});
  };
  EXPECT_THAT(page("offset=1&limit=1"), testing::ElementsAre(2));
  EXPECT_THAT(page("offset=1&limit=18446744073709551615"), testing::ElementsAre(2, 3));
  EXPECT_THAT(page("offset=4"), testing::IsEmpty());
  EXPECT_THAT(test::error_of([&] { page("offset=-1"); }), testing::HasSubstr("\"offset\" must be"));
}

}  // namespace
}  // namespace dmcast::planner::daemon
