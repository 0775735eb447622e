#include "planner/state/configuration_feed.hpp"

#include <random>

#include "planner/state/configuration.hpp"
#include "tests/planner/flow_checker/flow_checker.hpp"
#include "tests/planner/state/cluster.hpp"

namespace dmcast::planner::state {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

std::string campus(const std::string& more_clips = "", const std::string& dorm = "parent: core") {
  return "clips: {film: {file: film.mp4}, tv: {live: 'udp://127.0.0.1:5000', bitrate: 2Mbit/s}" + more_clips +
         R"(}
nodes:
  origin: {role: server}
  core: {parent: origin, bandwidth: 50Mbit/s}
  lab: {parent: core, memory: 10min}
  dorm: {bandwidth: 20Mbit/s, memory: 1GiB, )" +
         dorm + "}";
}

/// What a node knows after all that it was sent.
struct Copy {
  void apply(const protocol::Configuration& configuration) {
    const protocol::Assignment& assignment = configuration.assignment;
    if (!assignment.delta) *this = {};
    for (const protocol::StreamId id : assignment.removed)
      ASSERT_EQ(inputs.erase(id) + outputs.erase(id), 1U);
    // A ring's capacity is what it needed when it was sent, which is no less than it needs later.
    for (const protocol::InputSpec& input : assignment.inputs) (inputs[input.id] = input).blocks = 0;
    for (const protocol::OutputSpec& output : assignment.outputs) outputs[output.id] = output;
    for (const std::string& name : configuration.removed_clips) clips.erase(name);
    for (const protocol::ClipEntry& clip : configuration.clips) clips[clip.name] = clip.key + clip.source;
    children = assignment.children.value_or(children);
    parent = assignment.parent;
    openings = assignment.openings;
    latency = assignment.latency;
  }

  bool operator==(const Copy&) const = default;

  std::map<protocol::StreamId, protocol::InputSpec> inputs;
  std::map<protocol::StreamId, protocol::OutputSpec> outputs;
  std::map<std::string, std::string> clips;
  std::vector<Endpoint> children;
  std::optional<Endpoint> parent;
  std::vector<protocol::OpeningSpec> openings;
  Duration latency{};
};

class Feeds : public testing::Test, protected Cluster {
 protected:
  Feeds() : Cluster(campus()) {}

  void connect(bool take_deltas) {
    for (NodeId node = 0; node < state.nodes.size(); ++node) {
      copies[node].apply(
          *next(feeds.insert_or_assign(node, ConfigurationFeed(node, take_deltas)).first->second, node));
    }
  }

  std::optional<protocol::Configuration> next(ConfigurationFeed& feed, NodeId node) {
    auto configuration = feed.next(state, now);
    if (configuration && !configuration->assignment.delta)
      configuration->clips = clip_entries(state, node == server_node);
    return configuration;
  }

  /// By node, as the planner would send them.
  std::map<std::string, protocol::Configuration> send() {
    Changes changes = take_changes(state, now);
    std::map<std::string, protocol::Configuration> sent;
    for (auto& [node, feed] : feeds) {
      if (!changes.all_nodes && !changes.nodes.contains(node)) continue;
      feed.note(changes.nodes[node]);
      if (const auto configuration = next(feed, node))
        copies[node].apply(sent[state.nodes[node].name] = *configuration);
    }
    return sent;
  }

  std::map<NodeId, ConfigurationFeed> feeds;
  std::map<NodeId, Copy> copies;
};

TEST_F(Feeds, APlayerCostsItsOwnStreamsHoweverManyAreBooked) {
  for (int i = 0; i < 5; ++i) ASSERT_TRUE(book(std::to_string(i), "dorm", "film", 2h * (i + 1)));
  send();
  connect(true);
  ASSERT_TRUE(play("viewer", "dorm", "film"));
  const auto sent = send();
  EXPECT_FALSE(sent.contains("lab"));
  const protocol::Configuration& delta = sent.at("dorm");
  EXPECT_TRUE(delta.assignment.delta);
  EXPECT_THAT(delta.clips, IsEmpty());
  EXPECT_THAT(delta.assignment.inputs, SizeIs(1));
  EXPECT_THAT(delta.assignment.outputs, SizeIs(1));
  EXPECT_EQ(delta.assignment.children, std::nullopt);
  EXPECT_EQ(delta.assignment.memory, Bytes{1 << 30});
  EXPECT_EQ(sent.at("core").assignment.outputs.at(0).link_rate, BitRate{20'000'000});
}

TEST_F(Feeds, AFlowIsSentWhenItComesWithinTheHorizonOrItsClientComes) {
  connect(true);
  ASSERT_TRUE(book("tomorrow", "dorm", "film", flow_horizon + 1h));
  ASSERT_TRUE(book("next-week", "dorm", "film", 168h));
  EXPECT_THAT(send(), IsEmpty());
  wait(61min);
  EXPECT_EQ(send().at("dorm").assignment.outputs.at(0).request, "tomorrow");

  note_status(state, id("lab"), {.collectors = {"next-week"}}, now);
  EXPECT_THAT(send(), IsEmpty()) << "it is not booked there";
  note_status(state, id("dorm"), {.collectors = {"next-week"}}, now);
  EXPECT_EQ(send().at("dorm").assignment.outputs.at(0).request, "next-week");
  connect(true);
  EXPECT_THAT(copies[id("dorm")].outputs, SizeIs(2)) << "a new link must not take it away";
}

TEST_F(Feeds, AReleasedNodeGetsWholeConfigurationsWithAllThatAClientMayCollect) {
  connect(false);
  ASSERT_TRUE(book("next-week", "dorm", "film", 168h));
  const protocol::Configuration whole = send().at("dorm");
  EXPECT_FALSE(whole.assignment.delta);
  EXPECT_THAT(whole.clips, SizeIs(2));
  EXPECT_TRUE(whole.assignment.children);
  EXPECT_THAT(whole.assignment.inputs, IsEmpty());
  EXPECT_EQ(whole.assignment.outputs.at(0).request, "next-week");
}

TEST_F(Feeds, AnUnchangedReloadReachesOnlyTheServerAndANewClipIsAllThatRelaysHear) {
  connect(true);
  reload(campus());
  auto sent = send();
  ASSERT_THAT(sent, ElementsAre(testing::Key("origin")));
  EXPECT_EQ(sent["origin"].reloads, 1U);
  EXPECT_THAT(sent["origin"].clips, IsEmpty());

  reload(campus(", new: {file: new.mp4}"));
  EXPECT_THAT(send()["dorm"].clips, ElementsAre(testing::Field(&protocol::ClipEntry::name, "new")));
  reload(campus());
  EXPECT_THAT(send()["dorm"].removed_clips, ElementsAre("new"));
}

TEST_F(Feeds, AfterAnyRunOfEventsTheDeltasAddUpToAWholeConfiguration) {
  connect(true);
  std::mt19937 random(1);
  const auto one_of = [&](const std::vector<std::string>& words) { return words[random() % words.size()]; };
  for (int step = 0; step < 1500; ++step) {
    const std::string relay = one_of({"core", "lab", "dorm"});
    const std::string request = std::to_string(random() % 30);
    const std::string clip = one_of({"film", "film", "tv"});
    const bool joined = state.nodes.health(id(relay)).joined;
    try {
      switch (random() % 9) {
        case 0: play(request, relay, clip); break;
        case 1: book(request, relay, clip, 1min * static_cast<int>(random() % 1000)); break;
        case 2:
          try_to_book(state, {.id = request, .at = relay, .clip = "tv", .start = now, .delay = 1s * step},
                      now);
          break;
        case 3: cancel(state, request, now); break;
        case 4: joined ? lose(relay) : join(relay, one_of({"first", "second"})); break;
        case 5: prepare("film", random() % 8 == 0 ? "9876543210" : "0123456789"); break;
        case 6:
          reload(campus(one_of({"", ", new: {live: 'udp://127.0.0.1:5002'}"}),
                        one_of({"parent: core", "parent: lab", "parent: core, latency: 1s"})));
          break;
        default: wait(1s * static_cast<int>(random() % 900));
      }
    } catch (const Failure&) {  // a refusal must leave the nodes as right as a success does
    }
    send();
    ASSERT_THAT(test::check_flows(state.flows, now, test::Failures::possible), IsEmpty()) << "step " << step;
    for (const auto& [node, copy] : copies) {
      ConfigurationFeed fresh(node, true);
      Copy whole;
      whole.apply(*next(fresh, node));
      ASSERT_TRUE(copy == whole) << state.nodes[node].name << " at step " << step;
    }
  }
}

}  // namespace
}  // namespace dmcast::planner::state
