#include <nlohmann/json.hpp>
#include <regex>

#include "common/base/files.hpp"
#include "config/sections.hpp"
#include "tests/config/describe.hpp"

namespace dmcast::config {
namespace {

class Schema : public testing::Test {
 protected:
  const nlohmann::json schema = nlohmann::json::parse(read_file(CONFIG_FOLDER "/topology.schema.json"));
  const nlohmann::json& definitions = schema.at("definitions");
};

bool accepts(const std::function<void(std::string_view)>& parser, std::string_view text) {
  try {
    parser(text);
    return true;
  } catch (const BadInput&) {
    return false;
  }
}

TEST_F(Schema, HasExactlyTheLoadersKeys) {
  const auto expect_keys = [](const nlohmann::json& map, const Keys& keys) {
    std::vector<std::string> listed;
    for (const auto& property : map.at("properties").items()) listed.push_back(property.key());
    EXPECT_THAT(listed, testing::UnorderedElementsAreArray(keys));
    EXPECT_EQ(map.at("additionalProperties"), false);
  };
  expect_keys(schema, topology_keys);
  expect_keys(definitions.at("clip"), clip_keys);
  expect_keys(definitions.at("libraryFolder"), library_keys);
  expect_keys(definitions.at("convertLimits"), convert_keys);
  expect_keys(definitions.at("node"), node_keys);
  expect_keys(definitions.at("backup"), backup_keys);
  expect_keys(definitions.at("request"), request_keys);
}

TEST_F(Schema, HasTheLoadersChoicesRangesAndDefaults) {
  const auto loads = [](const std::string& key, const nlohmann::json& value) {
    return accepts(parse, "nodes: {s: {role: server}}\n" + key + ": " + value.dump());
  };
  const auto& top = schema.at("properties");
  for (const std::string key : {"version", "objective"}) {
    for (const auto& choice : top.at(key).at("enum")) EXPECT_TRUE(loads(key, choice)) << choice;
  }
  const int least = top.at("mtu").at("minimum");
  const int most = top.at("mtu").at("maximum");
  EXPECT_TRUE(loads("mtu", least) && loads("mtu", most));
  EXPECT_FALSE(loads("mtu", least - 1) || loads("mtu", most + 1));
  EXPECT_EQ(top.at("mtu").at("default"), Topology{}.mtu);
  EXPECT_EQ(top.at("objective").at("default"), to_string(Topology{}.objective));
}

TEST_F(Schema, PatternsAgreeWithTheParsers) {
  const std::vector<std::pair<std::vector<std::string>, std::function<void(std::string_view)>>> kinds{
      {{"duration"}, parse_duration},        {{"duration", "date"}, parse_start},
      {{"videoTime", "size"}, parse_memory}, {{"bitRate"}, parse_bit_rate},
      {{"address"}, parse_host_port},        {{"push"}, parse_push},
      {{"webUrl"}, parse_web_url},           {{"id"}, parse_request_id}};
  std::vector<std::string> samples{"9",     "512M",  "-2min", "1,5min",    "02:00",
                                   "2 min", "1h30m", "1h30",  "40 Mbps",   "512 MB",
                                   "core",  "../x",  "",      "tcp://a:1", "2030-01-31T18:00:00"};
  for (const auto& definition : definitions) {
    for (const auto& example : definition.value("examples", nlohmann::json::array()))
      samples.push_back(example);
  }
  for (const auto& [names, parser] : kinds) {
    std::string patterns;
    for (const auto& name : names) {
      patterns += (patterns.empty() ? "" : "|") + definitions.at(name).at("pattern").get<std::string>();
    }
    const std::regex pattern(patterns);
    for (const std::string& sample : samples) {
      EXPECT_EQ(std::regex_search(sample, pattern), accepts(parser, sample)) << names[0] << ": " << sample;
    }
  }
}

}  // namespace
}  // namespace dmcast::config
