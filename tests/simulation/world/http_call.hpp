#pragma once

#include <nlohmann/json.hpp>

#include "common/io/http_client.hpp"
#include "tests/simulation/system/simulator.hpp"

namespace dmcast::test {

struct HttpAnswer {
  /// Takes apart the beginning of an answer. Nothing until its head is whole.
  static std::optional<HttpAnswer> parse(std::string_view text);

  /// Empty if it is absent.
  std::string header(const std::string& name) const;
  nlohmann::json json() const { return nlohmann::json::parse(body); }

  unsigned status = 0;
  std::string head;
  std::string body;
};

/// Makes a request from `loop`'s program, and lets time pass until it has been answered.
HttpAnswer call(io::Loop& loop, const io::HttpCall& request, const std::string& headers = "");

}  // namespace dmcast::test
