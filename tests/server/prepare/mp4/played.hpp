#pragma once

#include "common/base/crypto.hpp"
#include "server/prepare/mp4/playback.hpp"
#include "tests/server/support/containers.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {

using server::prepare::mp4::Sample;

/// All that Playback gives for one track of a file.
struct Played {
  explicit Played(const std::string& bytes, std::size_t number = 0) {
    FileView file = FileView::of(as_bytes(bytes));
    const server::prepare::mp4::Movie movie =
        server::prepare::mp4::read_movie(file).value_or(server::prepare::mp4::Movie{});
    track = movie.tracks.at(number);
    server::prepare::mp4::Playback playback(file, movie, track);
    while (const auto sample = playback.next()) samples.push_back(*sample);
    cut_short = playback.cut_short();
  }

  template <typename Field>
  std::vector<std::int64_t> each(Field Sample::*field) const {
    std::vector<std::int64_t> values;
    values.reserve(samples.size());
    for (const Sample& sample : samples) values.push_back(static_cast<std::int64_t>(sample.*field));
    return values;
  }

  server::prepare::mp4::Track track;
  std::vector<Sample> samples;
  bool cut_short = false;
};

/// The tables for that many samples of one size and length, in one chunk at offset 8.
inline std::string even_tables(std::int64_t count, std::int64_t size, std::int64_t length) {
  return table("stts", {{count, length}}) + table("stsc", {{1, count, 1}}) +
         box("stsz", words({0, size, count})) + table("stco", {{8}});
}

}  // namespace dmcast::test
