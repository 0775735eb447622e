#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <future>

#include "common/base/crypto.hpp"
#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

class Cache : public MediaTest {
 protected:
  Cache() { make("film.mp4"); }

  static std::vector<fs::path> entries() { return {fs::directory_iterator("cache"), {}}; }

  static ino_t only_entry_identity() {
    struct stat status {};
    EXPECT_EQ(entries().size(), 1U);
    EXPECT_EQ(::stat(entries().at(0).c_str(), &status), 0);
    return status.st_ino;
  }

  static std::string digest_of(const server::catalog::cache::PreparedClip& clip) {
    Digest digest;
    digest.add(joined(payloads_of(clip)));
    return digest.hex();
  }

  static server::catalog::cache::PrepareOptions with_worker(const std::string& script) {
    write_atomically("worker", "#!/bin/sh\n" + script + "\n");
    fs::permissions("worker", fs::perms::owner_all);
    return {.worker = "./worker", .patience = 200ms};
  }
};

TEST_F(Cache, AHitReusesTheEntryAndItsNotes) {
  make("pcm.mov", "-c:a pcm_s16le");
  const auto first = open("pcm.mov");
  const ino_t identity = only_entry_identity();
  const auto second = cache.open("./pcm.mov", {.worker = server_program});
  EXPECT_EQ(only_entry_identity(), identity);
  EXPECT_EQ(second->notes().size(), 1U);
  EXPECT_EQ(digest_of(*second), first->info().digest);
}

TEST_F(Cache, AChangedSourceIsPreparedAgainWhileTheOldClipStaysReadable) {
  const auto old = open("film.mp4");
  const auto size = fs::file_size("film.mp4");
  const auto modified = fs::last_write_time("film.mp4");
  make("film.mp4", h264_aac, 2);
  fs::resize_file("film.mp4", size);
  fs::last_write_time("film.mp4", modified);
  EXPECT_LT(open("film.mp4")->info().profile.length, old->info().profile.length - 900ms);
  EXPECT_EQ(entries().size(), 1U);
  EXPECT_EQ(digest_of(*old), old->info().digest);
}

TEST_F(Cache, ADamagedEntryIsRebuilt) {
  const std::string digest = open("film.mp4")->info().digest;
  const fs::path entry = entries().at(0);
  const std::string whole = read_file(entry);
  for (const std::string& damaged :
       {std::string(), whole.substr(0, 5000), std::string(whole).replace(5000, 4, "oops")}) {
    write_atomically(entry, damaged);
    EXPECT_EQ(digest_of(*open("film.mp4")), digest);
  }
}

TEST_F(Cache, AnEntryThatIsShortenedWhileOpenBreaksThatClipAlone) {
  fs::copy("film.mp4", "other.mp4");
  const auto clip = open("film.mp4");
  const fs::path entry = entries().at(0);
  const auto other = open("other.mp4");
  fs::resize_file(entry, 5000);
  EXPECT_FALSE(clip->at_or_after(protocol::PacketNumber{0}));
  EXPECT_FALSE(clip->at_or_after(Duration(1s)));
  EXPECT_TRUE(clip->is_broken());
  EXPECT_EQ(digest_of(*other), other->info().digest);
  EXPECT_EQ(digest_of(*open("film.mp4")), clip->info().digest);
  EXPECT_EXIT(::raise(SIGBUS), testing::KilledBySignal(SIGBUS), "");
}

TEST_F(Cache, StaysWithinItsLimit) {
  const auto evicted = open("film.mp4");
  const auto size = static_cast<std::int64_t>(fs::file_size(entries().at(0)));
  const server::catalog::cache::ClipCache small("cache", Bytes{size * 5 / 2});
  for (const char* copy : {"b.mp4", "c.mp4", "d.mp4"}) {
    fs::copy("film.mp4", copy);
    small.open(copy, {});
  }
  EXPECT_EQ(entries().size(), 2U);
  EXPECT_EQ(digest_of(*evicted), evicted->info().digest);
  EXPECT_THAT(
      error_of<Failure>([] { server::catalog::cache::ClipCache("tiny", Bytes{1000}).open("film.mp4", {}); }),
      HasSubstr("raise --cache-limit"));
  EXPECT_TRUE(fs::is_empty("tiny"));
}

TEST_F(Cache, AWriteThatFailsLeavesNothingBehind) {
  const Finished run =
      run_command({"prlimit", "--fsize=20000", server_program, "prepare", "--cache", "cache", "film.mp4"});
  EXPECT_EQ(run.status, 1);
  EXPECT_THAT(run.errors, HasSubstr("film.mp4: cannot write in cache"));
  EXPECT_TRUE(entries().empty());
}

TEST_F(Cache, ManyOpenersShareOneEntry) {
  std::vector<std::future<std::string>> digests;
  for (const char* worker : {"", "", server_program, server_program}) {
    digests.push_back(std::async(
        std::launch::async, [=, this] { return digest_of(*cache.open("film.mp4", {.worker = worker})); }));
  }
  for (auto& digest : digests) EXPECT_EQ(digest.get(), open("film.mp4")->info().digest);
  EXPECT_EQ(entries().size(), 1U);
}

TEST_F(Cache, ASmallerMtuGivesSmallerPayloads) {
  const Payloads payloads = payloads_of(
      *cache.open("film.mp4", {.payload_size = protocol::payload_size_for(1280), .worker = server_program}));
  EXPECT_EQ(payloads.front().bytes.size(), 6 * protocol::ts_packet_size);
  expect_sound_clip(payloads);
}

TEST_F(Cache, FindsPacketsByTime) {
  make("long.mp4", "-an -vf noise=alls=80:allf=t -c:v libx264 -preset ultrafast -qp 10");
  const auto clip = open("long.mp4");
  const Payloads payloads = payloads_of(*clip);
  ASSERT_GT(payloads.size(), 1100U);
  for (Duration time = -1ms; time <= payloads.back().due; time += 997us) {
    const auto expected = std::ranges::lower_bound(payloads, time, {}, &Payload::due) - payloads.begin();
    ASSERT_EQ(clip->at_or_after(time).value_or(protocol::Packet{.number = ~0U}).number, expected);
  }
  EXPECT_FALSE(clip->at_or_after(clip->info().profile.length));

  const protocol::ClipIndex index = clip->index().value();
  EXPECT_NO_THROW(index.validate());
  for (protocol::PacketNumber number = 0; number < payloads.size(); ++number)
    ASSERT_TRUE(index.fits(clip->at_or_after(number).value())) << number;
}

TEST_F(Cache, APacketThatIsNotInMemoryIsBroughtInByAnotherThreadAndNeverSkipped) {
  make("long.mp4", "-an -vf noise=alls=80:allf=t -c:v libx264 -preset ultrafast -qp 10");
  // The temporary folder may be in memory, and the build's is on a disk.
  const fs::path folder = fs::path(DMCAST_BIN_DIR) / fmt::format("../cold-cache-{}", ::getpid());
  std::vector<std::function<void()>> jobs;
  const auto clip =
      server::catalog::cache::ClipCache(folder, Bytes{1 << 30})
          .open("long.mp4",
                {.in_background = [&](std::function<void()> job) { jobs.push_back(std::move(job)); }});
  const Descriptor entry(::open(fs::directory_iterator(folder)->path().c_str(), O_RDONLY));
  ::fdatasync(entry.get());
  ::posix_fadvise(entry.get(), 0, 0, POSIX_FADV_DONTNEED);
  fs::remove_all(folder);

  const Payloads payloads = payloads_of(*open("long.mp4"));
  const auto expected = std::ranges::lower_bound(payloads, Duration(2s), {}, &Payload::due);
  std::optional<protocol::Packet> found;
  int waits = 0;
  for (; waits < 4 && !(found = clip->at_or_after(Duration(2s))); ++waits) {
    for (const auto& job : std::exchange(jobs, {})) job();
  }
  EXPECT_GT(waits, 0);
  EXPECT_EQ(found.value_or(protocol::Packet{}).number, expected - payloads.begin());
  EXPECT_EQ(as_text(found.value_or(protocol::Packet{}).payload), as_text(expected->bytes));
}

TEST_F(Cache, StopsWhenAskedAndLeavesNothingBehind) {
  std::stop_source stop;
  const server::catalog::cache::PrepareOptions options{.on_progress = [&](double) { stop.request_stop(); },
                                                       .stop = stop.get_token()};
  EXPECT_THAT(error_of<Failure>([&] { cache.open("film.mp4", options); }), HasSubstr("stopped"));
  EXPECT_TRUE(entries().empty());

  server::catalog::cache::PrepareOptions slow = with_worker("exec sleep 60");
  slow.stop = stop.get_token();
  EXPECT_THAT(error_of<Failure>([&] { cache.open("film.mp4", slow); }), HasSubstr("stopped"));
}

TEST_F(Cache, AWorkerThatCrashesOrHangsIsAnErrorForThatFileAlone) {
  EXPECT_THAT(error_of([&] { cache.open("film.mp4", with_worker("ulimit -c 0; kill -SEGV $$")); }),
              HasSubstr("film.mp4: reading it crashed"));
  EXPECT_THAT(error_of([&] { cache.open("film.mp4", with_worker("exec sleep 60")); }),
              HasSubstr("film.mp4: reading it stalled"));
  EXPECT_GT(cache.open("film.mp4", {.worker = server_program})->info().profile.packets, 0U);
}

}  // namespace
}  // namespace dmcast::test
