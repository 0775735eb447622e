#include <random>

#include "tests/server/prepare/mp4/played.hpp"

namespace dmcast::test {
namespace {

using testing::ElementsAre;

/// Makes up samples, and writes them down in one of the many ways that the format allows.
class RandomTrack {
 public:
  explicit RandomTrack(unsigned seed) : random_(seed) {
    for (std::int64_t chunks = pick(1, 400); chunks > 0; --chunks) add_chunk();
  }

  std::string file() {
    const bool wide = pick(0, 1) == 1;
    const int size_width = 1 << pick(0, 2);
    std::string offsets = words({0, std::ssize(offsets_)});
    for (const std::int64_t offset : offsets_) offsets += big_endian(offset, wide ? 8 : 4);
    std::string sizes = words({0, size_width == 4 ? 0 : 8 * size_width, std::ssize(samples)});
    for (const Sample& sample : samples)
      sizes += big_endian(static_cast<std::int64_t>(sample.size), size_width);
    return mp4_file(end_,
                    {{.tables = table("stts", lengths_) + table("ctts", delays_) + table("stss", syncs_) +
                                table("stsc", groups_) + box(size_width == 4 ? "stsz" : "stz2", sizes) +
                                box(wide ? "co64" : "stco", offsets),
                      .entries = {box("avc1", ""), box("avc1", "")}}});
  }

  std::vector<Sample> samples;

 private:
  std::int64_t pick(std::int64_t least, std::int64_t most) {
    return std::uniform_int_distribution(least, most)(random_);
  }

  static void extend(Rows& runs, std::int64_t value) {
    if (runs.empty() || runs.back()[1] != value) runs.push_back({0, value});
    ++runs.back()[0];
  }

  void add_chunk() {
    end_ += static_cast<std::size_t>(pick(0, 50));
    offsets_.push_back(static_cast<std::int64_t>(end_));
    if (groups_.empty() || pick(0, 2) == 0) groups_.push_back({std::ssize(offsets_), pick(1, 9), pick(1, 2)});
    for (std::int64_t left = groups_.back()[1]; left > 0; --left) {
      const std::int64_t dts = samples.empty() ? 0 : samples.back().dts + samples.back().length;
      const Sample sample{end_,
                          static_cast<std::uint64_t>(pick(1, 255)),
                          dts,
                          dts + (dts == 0 ? 0 : 10 * pick(-1, 1)),
                          20 * pick(1, 2),
                          dts == 0 || pick(0, 9) == 0,
                          static_cast<std::size_t>(groups_.back()[2] - 1)};
      samples.push_back(sample);
      extend(lengths_, sample.length);
      extend(delays_, sample.pts - dts);
      if (sample.sync) syncs_.push_back({std::ssize(samples)});
      end_ += sample.size;
    }
  }

  std::mt19937 random_;
  std::size_t end_ = 8;
  std::vector<std::int64_t> offsets_;
  Rows lengths_, delays_, syncs_, groups_;
};

TEST(Mp4Tables, GiveBackTheSamplesThatWereWritten) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    RandomTrack track(seed);
    const Played played(track.file());
    EXPECT_TRUE(played.samples == track.samples) << "seed " << seed;
    EXPECT_FALSE(played.cut_short);
  }
}

TEST(Mp4Tables, ReachBeyondFourGibibytesAndAreReadOnlyAsNeeded) {
  // A million samples, of which the header holds the tables' beginning and the rest is made up on request.
  constexpr std::int64_t far = std::int64_t{5} << 30;
  const std::string head =
      mp4_file(8, {{table("stts", {{1'000'000, 40}}) + table("stsc", {{1, 1'000'000, 1}}) +
                    box("co64", words({0, 1}) + big_endian(far, 8)) +
                    box("stsz", words({0, 0, 1'000'000}) +
                                    std::string(4'000'000, '\0').replace(0, 8, words({100, 200})))}});
  std::size_t bytes_read = 0;
  FileView file(far + 300, [&](std::uint64_t offset, std::span<std::uint8_t> out) {
    bytes_read += out.size();
    FileView::of(as_bytes(head)).read(offset, out);
  });
  const auto movie = server::prepare::mp4::read_movie(file).value_or(server::prepare::mp4::Movie{});
  server::prepare::mp4::Playback playback(file, movie, movie.tracks.at(0));
  playback.next();
  EXPECT_TRUE(playback.next() == (Sample{far + 100, 200, 40, 40, 40}));
  EXPECT_LT(bytes_read, 100'000U);
}

TEST(Mp4Tables, ThatPromiseMoreThanThereIsAreCutShort) {
  const std::string sizes = box("stsz", words({0, 10, 6}));
  const std::string rest = table("stts", {{6, 40}}) + table("stsc", {{1, 3, 1}});
  for (const std::string& tables :
       {rest + sizes + table("stco", {{8}, {5000}}), rest + sizes + table("stco", {{8}}),
        rest + box("stsz", words({0, 0, 6, 10, 10, 10})) + table("stco", {{8}, {38}})}) {
    const Played played(mp4_file(100, {{tables}}));
    EXPECT_THAT(played.each(&Sample::offset), ElementsAre(8, 18, 28));
    EXPECT_TRUE(played.cut_short);
  }
}

TEST(Mp4Tables, OfQuickTimeSoundCountSamplesThatAreStoredInPackets) {
  const auto played = [](const std::string& entry, std::int64_t count) {
    return Played(
        mp4_file(40'000, {{.tables = even_tables(count, 1, 1), .handler = "soun", .entries = {entry}}}));
  };
  const Played pcm = played(sound_entry("sowt", 0, 2, 16), 5000);
  EXPECT_THAT(pcm.each(&Sample::size), ElementsAre(16384, 3616));
  EXPECT_THAT(pcm.each(&Sample::pts), ElementsAre(0, 4096));
  EXPECT_THAT(played(sound_entry("ulaw", 0, 1, 16), 300).each(&Sample::size), ElementsAre(300));
  EXPECT_THAT(
      played(sound_entry("lpcm", 2, 3, 16, words({72, 0, 0, 6, 0, 24, 0, 18, 1})), 10).each(&Sample::size),
      ElementsAre(180));

  const Trak wrong_size{
      .tables = even_tables(10, 2, 1), .handler = "soun", .entries = {sound_entry("sowt", 0, 2, 16)}};
  EXPECT_THAT(Played(mp4_file(100, {wrong_size})).each(&Sample::size), ElementsAre(40));

  const Played adpcm = played(sound_entry("ima4", 0, 2, 16), 128);
  EXPECT_THAT(adpcm.each(&Sample::offset), ElementsAre(8, 76));
  EXPECT_THAT(adpcm.each(&Sample::pts), ElementsAre(0, 64));
  EXPECT_THAT(played(sound_entry(".mp3", 1, 2, 16, words({1152, 0, 384, 2})), 2304).each(&Sample::size),
              ElementsAre(384, 384));
}

TEST(Mp4Tracks, OfChapterPicturesAreNoVideo) {
  const std::string file =
      mp4_file(8, {{.handler = "soun", .more = box("tref", box("chap", words({2})))}, {.id = 2}, {.id = 3}});
  EXPECT_EQ(Played(file, 1).track.kind, server::prepare::mp4::Track::Kind::chapters);
  EXPECT_EQ(Played(file, 2).track.kind, server::prepare::mp4::Track::Kind::video);
}

}  // namespace
}  // namespace dmcast::test
