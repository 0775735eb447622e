#include "server/catalog/preparation_queue.hpp"

#include <gmock/gmock.h>

namespace dmcast::server::catalog {
namespace {

using Kind = PreparationQueue::Kind;
using testing::ElementsAre;

constexpr Bytes film_size{std::int64_t{4} << 30};

std::vector<std::string> begin_all(PreparationQueue& queue, Bytes room = {std::int64_t{1} << 40}) {
  std::vector<std::string> names;
  while (const auto ticket = queue.begin_next(room)) names.push_back(queue.running().at(*ticket).name);
  return names;
}

TEST(PreparationQueue, NeitherAViewerNorASmallFileWaitsForAFilm) {
  PreparationQueue queue;
  for (const char* name : {"a", "b", "c", "d", "e"}) queue.add(name, Kind::in_library, film_size);
  EXPECT_THAT(begin_all(queue), ElementsAre("a"));
  queue.add("small", Kind::new_in_library, {1000});
  EXPECT_THAT(begin_all(queue), ElementsAre("small"));
  queue.set_wanted({"e", "d", "c"});
  EXPECT_THAT(begin_all(queue), ElementsAre("e", "d"));
  queue.set_progress(1, 0.4);
  queue.finish(2);
  queue.finish(3);
  EXPECT_EQ(queue.progress_text(), "preparing 3 of 6 files: a, 40%; d, 0%");
  EXPECT_THAT(begin_all(queue), ElementsAre("c"));
}

TEST(PreparationQueue, AFullCacheTakesOnlyWhatIsAskedFor) {
  PreparationQueue queue;
  for (const char* name : {"a", "b"}) queue.add(name, Kind::in_library, {1000});
  queue.add("named", Kind::in_topology, film_size);
  EXPECT_THAT(begin_all(queue, {999}), ElementsAre("named"));
  queue.hurry("b");
  EXPECT_THAT(begin_all(queue, {999}), ElementsAre("b"));
}

}  // namespace
}  // namespace dmcast::server::catalog
