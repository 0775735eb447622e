#include "server/live/live_source.hpp"

#include <netinet/in.h>

#include <csignal>
#include <mutex>

#include "common/base/crypto.hpp"
#include "common/base/endpoint.hpp"
#include "common/base/files.hpp"
#include "common/base/process.hpp"
#include "common/protocol/rtp.hpp"
#include "server/live/playlist_watch.hpp"
#include "tests/server/support/ffmpeg.hpp"
#include "tests/server/support/streams.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {
namespace {

using testing::HasSubstr;

/// A loopback port, held for as long as this lives.
struct BoundPort {
  explicit BoundPort(int type) : socket(::socket(AF_INET, type | SOCK_CLOEXEC, 0)) {
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    EXPECT_EQ(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), size), 0);
    EXPECT_EQ(::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size), 0);
    number = std::to_string(ntohs(address.sin_port));
  }

  Descriptor socket;
  std::string number;
};

class Live : public testing::Test {
 protected:
  Live() { ffmpeg(test_inputs(8) + " -c:v libx264 -preset veryfast -g 10 -c:a aac -aac_coder fast " + film); }

  void listen(const std::string& url) {
    source_.emplace(url, protocol::max_payload_size,
                    server::live::LiveSource::Listener{
                        [this](ByteView bytes, bool random_access) {
                          const std::scoped_lock lock(mutex_);
                          payloads_.push_back({{bytes.begin(), bytes.end()}, monotonic_now(), random_access});
                        },
                        [this](const std::string& error) {
                          const std::scoped_lock lock(mutex_);
                          state_ = error;
                        }});
  }

  Payloads payloads() {
    const std::scoped_lock lock(mutex_);
    return payloads_;
  }

  std::string state() {
    const std::scoped_lock lock(mutex_);
    return state_;
  }

  /// Runs a sender until three more keyframes have come from it.
  void take_from(const std::vector<std::string>& sender, int ending = SIGKILL) {
    const auto keyframes = [&] { return std::ranges::count_if(payloads(), &Payload::random_access); };
    const auto before = keyframes();
    Process process(sender, {.output = "/dev/null", .errors = folder / "log"});
    ASSERT_TRUE(eventually([&] { return keyframes() >= before + 3 && state().empty(); }, 15s))
        << state() << '\n'
        << read_file(folder / "log");
    process.signal(ending);
    process.wait(5s);
  }

  std::vector<std::string> sender(const std::string& output) const {
    return ffmpeg_command("-re -i " + film + " -c copy " + output);
  }

  /// Expects the film's own pictures, with sound, on a clock that never goes back.
  void expect_film(std::size_t least_pictures) {
    source_.reset();
    Payloads whole = payloads();
    while (!whole.empty() && !whole.back().random_access) whole.pop_back();
    ASSERT_FALSE(whole.empty());
    whole.pop_back();
    const ByteString stream = joined(whole);
    EXPECT_TRUE(std::ranges::is_sorted(pcrs_of(stream)));
    write_atomically(recording, as_text(stream));
    const std::vector<std::string> originals = picture_hashes(film);
    const auto intact = std::ranges::count_if(picture_hashes(recording), [&](const std::string& hash) {
      return std::ranges::count(originals, hash) > 0;
    });
    EXPECT_GE(intact, least_pictures);
    EXPECT_GT(ffmpeg("-i " + recording + " -map 0:a -ar 8000 -f s8 -").size(), 2000U);
    expect_joinable(whole);
  }

  void expect_film_across_restart(const std::vector<std::string>& command) {
    take_from(command);
    take_from(command);
    expect_film(36);
  }

  const TemporaryFolder folder;
  const std::string film = folder / "film.mp4";
  const std::string recording = folder / "recording.ts";
  const std::string udp_port = BoundPort(SOCK_DGRAM).number;
  const std::string tcp_port = BoundPort(SOCK_STREAM).number;

 private:
  std::mutex mutex_;
  Payloads payloads_;
  std::string state_ = "not told";
  std::optional<server::live::LiveSource> source_;
};

TEST_F(Live, Udp) {
  listen("udp://@:" + udp_port);
  expect_film_across_restart(sender("-f mpegts udp://127.0.0.1:" + udp_port));
}

TEST_F(Live, Rtp) {
  listen("rtp://127.0.0.1:" + udp_port);
  expect_film_across_restart(sender("-f rtp_mpegts udp://127.0.0.1:" + udp_port));
}

TEST_F(Live, RtpFromASenderThatNumbersItsPacketsAnew) {
  listen("rtp://127.0.0.1:" + udp_port);
  ASSERT_TRUE(eventually([&] { return state() == "nothing is arriving"; }));
  const std::string stream = ffmpeg("-i " + film + " -t 0.3 -c copy -f mpegts -");
  const BoundPort from(SOCK_DGRAM);
  const SocketAddress to(Endpoint::parse("127.0.0.1:" + udp_port), AF_INET);
  for (const std::uint32_t ssrc : {1U, 2U}) {
    std::uint16_t sequence = 1000;
    for (std::size_t at = 0; at < stream.size(); at += protocol::max_payload_size) {
      const std::string datagram = std::string(as_text(protocol::rtp_header(ssrc, sequence++, 0))) +
                                   stream.substr(at, protocol::max_payload_size);
      ::sendto(from.socket.get(), datagram.data(), datagram.size(), 0, to.data(), to.size);
    }
    EXPECT_TRUE(
        eventually([&] { return std::ranges::count_if(payloads(), &Payload::random_access) == ssrc; }));
  }
}

TEST_F(Live, BareDatagramsAtAnRtpAddress) {
  listen("rtp://127.0.0.1:" + udp_port);
  take_from(sender("-f mpegts udp://127.0.0.1:" + udp_port + "?pkt_size=1316"));
  expect_film(18);
}

TEST_F(Live, SrtAsCaller) {
  listen("srt://127.0.0.1:" + udp_port);
  for (int run = 0; run < 2; ++run)
    take_from(sender("-f mpegts srt://127.0.0.1:" + udp_port + "?mode=listener"), SIGTERM);
  expect_film(36);
}

TEST_F(Live, SrtAsListener) {
  listen("srt://127.0.0.1:" + udp_port + "?mode=listener");
  expect_film_across_restart(sender("-f mpegts srt://127.0.0.1:" + udp_port));
}

TEST_F(Live, SrtAsListenerHoldsANewCallerWhileTheLastOnePlaysOut) {
  listen("srt://:" + udp_port + "?localaddress=127.0.0.1&latency=2000ms&tlpktdrop=on");
  take_from(sender("-f mpegts srt://127.0.0.1:" + udp_port));
  const Process next(sender("-f mpegts srt://127.0.0.1:" + udp_port),
                     {.output = "/dev/null", .errors = "/dev/null"});
  // Two seconds of the first caller are still to come, and have five keyframes.
  const auto keyframes = [&] { return std::ranges::count_if(payloads(), &Payload::random_access); };
  const auto before = keyframes();
  EXPECT_TRUE(eventually([&] { return keyframes() >= before + 12; }, 15s));
}

TEST_F(Live, SrtAsListenerNamesAWrongPassphraseAndTakesTheRightOne) {
  const std::string url = "srt://127.0.0.1:" + udp_port;
  listen(url + "?mode=listener&latency=80&passphrase=the%2Dright%2Done");
  EXPECT_TRUE(eventually([&] { return state() == "nothing is arriving"; }));
  EXPECT_NE(run_command(sender("-f mpegts " + url + "?passphrase=the-wrong-one")).status, 0);
  EXPECT_TRUE(eventually([&] { return state().find("passphrase") != std::string::npos; })) << state();
  take_from(sender("-f mpegts " + url + "?passphrase=the-right-one"));
}

TEST_F(Live, SrtAsListenerKeepsACallerThatIsSending) {
  const std::vector<std::string> command = sender("-f mpegts srt://127.0.0.1:" + udp_port);
  listen("srt://127.0.0.1:" + udp_port + "?mode=listener");
  const Process first(command, {.output = "/dev/null", .errors = "/dev/null"});
  ASSERT_TRUE(eventually([&] { return state().empty(); }));
  EXPECT_NE(run_command(command).status, 0);
  const std::size_t before = payloads().size();
  EXPECT_TRUE(eventually([&] { return payloads().size() > before + 10; }));
}

TEST_F(Live, SrtAsCallerNamesAWrongPassphrase) {
  const std::string url = "srt://127.0.0.1:" + udp_port;
  const Process other(sender("-f mpegts " + url + "?mode=listener&passphrase=the-right-one"),
                      {.output = "/dev/null", .errors = "/dev/null"});
  listen(url + "?passphrase=the-wrong-one");
  EXPECT_TRUE(eventually([&] { return state().find("passphrase") != std::string::npos; })) << state();
}

TEST_F(Live, HttpWithTs) {
  listen("http://127.0.0.1:" + tcp_port + "/live");
  EXPECT_TRUE(eventually([&] { return state() != "not told"; }));
  EXPECT_THAT(state(), HasSubstr("cannot connect"));
  expect_film_across_restart(sender("-f mpegts -listen 1 http://127.0.0.1:" + tcp_port));
}

TEST_F(Live, HttpWithFlv) {
  listen("http://127.0.0.1:" + tcp_port + "/live");
  expect_film_across_restart(sender("-f flv -listen 1 http://127.0.0.1:" + tcp_port));
}

TEST_F(Live, HlsIsHeldToRealTime) {
  ffmpeg(fmt::format("-i {} -c copy -hls_time 4 -hls_list_size 0 {}", film, (folder / "list.m3u8").string()));
  listen("http://127.0.0.1:" + tcp_port + "/list.m3u8");
  take_from({"python3", "-m", "http.server", "-b", "127.0.0.1", "-d", folder.path(), tcp_port});
  const Payloads taken = payloads();
  const std::vector<Duration> pcrs = pcrs_of(joined(taken));
  ASSERT_FALSE(pcrs.empty());
  EXPECT_LT(pcrs.back() - pcrs.front(), taken.back().due - taken.front().due + 500ms);
  expect_film(18);
}

TEST_F(Live, HlsOutlastsAWriterThatNumbersItsSegmentsAnew) {
  const Process site({"python3", "-m", "http.server", "-b", "127.0.0.1", "-d", folder.path(), tcp_port},
                     {.output = "/dev/null", .errors = "/dev/null"});
  write_atomically(folder / "all.m3u8", "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=200000\nlist.m3u8\n");
  const auto writer = [&](int first_number) {
    return ffmpeg_command(fmt::format("-re -stream_loop 2 -i {} -c copy -hls_time 0.8 -start_number {} {}",
                                      film, first_number, (folder / "list.m3u8").string()));
  };
  listen("http://127.0.0.1:" + tcp_port + "/all.m3u8");
  take_from(writer(5000));
  ASSERT_TRUE(eventually([&] { return state() == "nothing is arriving"; })) << state();
  take_from(writer(0));
}

TEST(HlsPlaylist, GivesItsFirstVariantOrItsNextSegment) {
  EXPECT_EQ(server::live::parse_playlist("#EXTM3U\r\n#EXT-X-STREAM-INF:BANDWIDTH=1\r\n\r\na/b.m3u8\r\nc\r\n")
                .variant,
            "a/b.m3u8");
  EXPECT_EQ(server::live::parse_playlist("#EXT-X-MEDIA-SEQUENCE:7\n#EXTINF:2,\na.ts\n#EXTINF:2,\nb.ts")
                .next_segment,
            9U);
  EXPECT_FALSE(server::live::parse_playlist("<html>").next_segment);
}

TEST_F(Live, RtspCamera) {
  listen("rtsp://127.0.0.1:" + tcp_port + "/camera");
  EXPECT_TRUE(eventually([&] { return state() == "cannot connect"; })) << state();
  expect_film_across_restart({"python3", DMCAST_SOURCE_DIR "/tests/server/live/camera.py", tcp_port, film});
}

TEST_F(Live, Multicast) {
  constexpr const char* marker = "DMCAST_TEST_NAMESPACE";
  if (std::getenv(marker) != nullptr) {
    listen("udp://239.1.2.3:5000?iface=lo");
    take_from(sender("-f mpegts udp://239.1.2.3:5000?localaddr=127.0.0.1"));
    return expect_film(18);
  }
  if (run_command({"unshare", "-rn", "true"}).status != 0) GTEST_SKIP() << "no network namespaces here";
  const std::string script =
      "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && "
      "exec env \"$1=1\" \"$0\" --gtest_filter=Live.Multicast";
  const Finished run = run_command(
      {"unshare", "-rn", "sh", "-c", script, std::filesystem::read_symlink("/proc/self/exe"), marker});
  EXPECT_EQ(run.status, 0) << run.output << run.errors;
}

TEST_F(Live, APortInUseIsReportedAndTakenOnceFree) {
  std::optional<BoundPort> taken(SOCK_DGRAM);
  const std::string url = "udp://127.0.0.1:" + taken->number;
  listen(url);
  EXPECT_TRUE(eventually([&] { return state().find("in use") != std::string::npos; })) << state();
  taken.reset();
  take_from(sender("-f mpegts " + url));
}

}  // namespace
}  // namespace dmcast::test
