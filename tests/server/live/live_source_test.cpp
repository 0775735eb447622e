#include "server/live/live_source.hpp"

#include <netinet/in.h>
#include <unistd.h>

#include <csignal>
#include <mutex>

#include "common/base/crypto.hpp"
#include "common/base/endpoint.hpp"
#include "common/base/files.hpp"
#include "common/base/process.hpp"
#include "common/protocol/rtp.hpp"
#include "server/live/srt_socket.hpp"
#include "tests/server/support/containers.hpp"
#include "tests/server/support/ffmpeg.hpp"
#include "tests/server/support/streams.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {
namespace {

using testing::ElementsAre;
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
    source_.reset();
    payloads_.clear();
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
    EXPECT_GT(ffmpeg("-i " + recording + " -map 0:a:0 -ar 8000 -f s8 -").size(), 2000U);
    expect_joinable(whole);
  }

  /// Waits for this many keyframes from a source that sends by itself.
  void take_keyframes(int count) {
    ASSERT_TRUE(eventually([&] {
      return std::ranges::count_if(payloads(), &Payload::random_access) >= count;
    })) << state();
  }

  Process serve_folder() const {
    return {{"python3", DMCAST_SOURCE_DIR "/tests/server/live/web_site.py", tcp_port, folder.path()},
            {.errors = "/dev/null"}};
  }

  /// Makes an HLS playlist of the film.
  void segment(const std::string& name, const std::string& options) const {
    ffmpeg(fmt::format("-i {} -t 4 -c copy {} -hls_time 0.8 -hls_list_size 0 {}", film, options,
                       (folder / name).string()));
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

TEST_F(Live, HttpSendsItsHeadersAndItsPassword) {
  ffmpeg(fmt::format("-i {} -c copy {}", film, (folder / "private.ts").string()));
  const Process site = serve_folder();
  listen("http://127.0.0.1:" + tcp_port + "/private.ts");
  EXPECT_TRUE(eventually([&] { return state().find("401") != std::string::npos; })) << state();
  listen("http://me:p#s/s@w+?@127.0.0.1:" + tcp_port + "/private.ts|User-Agent=Test%20Box&Referer=there");
  take_keyframes(4);
  expect_film(18);
}

TEST_F(Live, Rtmp) {
  listen("rtmp://127.0.0.1:" + tcp_port + "/live/key");
  expect_film_across_restart(sender("-f flv -listen 1 rtmp://127.0.0.1:" + tcp_port + "/live/key"));
}

TEST_F(Live, TakesTheProgramThatIsAskedForAndNamesOneThatIsMissing) {
  ffmpeg(
      fmt::format("-i {} -f lavfi -i smptebars=s=64x48:d=8 -map 1 -map 0 -c copy -c:v:0 libx264 -g 10 "
                  "-program program_num=1:st=0 -program program_num=2:st=1:st=2 {}",
                  film, (folder / "mux.ts").string()));
  const Process site = serve_folder();
  listen("http://127.0.0.1:" + tcp_port + "/mux.ts|program=3");
  EXPECT_TRUE(eventually([&] { return state() == "it does not have that program, only 1 2"; })) << state();
  listen("http://127.0.0.1:" + tcp_port + "/mux.ts?program=2");
  take_keyframes(4);
  expect_film(18);
  EXPECT_THAT(probe(recording, "v", "stream=width"), ElementsAre("176"));
}

TEST_F(Live, WhatHasDataPlaysWhateverTheTablesSay) {
  const std::string mux = ffmpeg(
      "-i " + film +
      " -map 0 -map 0 -c copy -program program_num=1:st=0:st=1 -program program_num=2:st=2:st=3 -f mpegts -");
  const Process site = serve_folder();
  write_atomically(folder / "second.ts", without_pids(mux, {256, 257}));
  listen("http://127.0.0.1:" + tcp_port + "/second.ts");
  take_keyframes(4);
  expect_film(18);

  write_atomically(folder / "bare.ts", without_pids(mux, {0, 17, 4096, 4097, 258, 259}));
  listen("http://127.0.0.1:" + tcp_port + "/bare.ts");
  take_keyframes(4);
  expect_film(18);
}

TEST_F(Live, HlsTakesSoundFromEveryFormOfRendition) {
  segment("video.m3u8", "-an");
  segment("ts.m3u8", "-vn");
  segment("mp4.m3u8", "-vn -output_ts_offset 1.4 -hls_segment_type fmp4 -hls_flags single_file");
  write_atomically(folder / "key", "0123456789abcdef");
  write_atomically(folder / "key-info", "key\n" + (folder / "key").string() + "\n");
  segment("secret.m3u8", "-vn -hls_key_info_file " + (folder / "key-info").string());
  const std::string stamp =
      std::string("com.apple.streaming.transportStreamTimestamp\0", 45) + big_endian(126'000, 8);
  const std::string tag = "PRIV" + big_endian(std::ssize(stamp)) + std::string(2, '\0') + stamp;
  write_atomically(folder / "packed.aac", std::string("ID3\4\0\0", 6) + big_endian(std::ssize(tag)) + tag +
                                              ffmpeg("-i " + film + " -t 4 -vn -c copy -f adts -"));
  write_atomically(folder / "packed.m3u8",
                   "#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\npacked.aac\n#EXT-X-ENDLIST\n");
  write_atomically(folder / "all.m3u8", R"(#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="1",LANGUAGE="en",URI="ts.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="2",LANGUAGE="fr-CA",DEFAULT=YES,URI="mp4.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="3",LANGUAGE="de",URI="secret.m3u8"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="4",LANGUAGE="fil",URI="packed.m3u8"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="5",URI="words.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=500000,AUDIO="a",SUBTITLES="s"
video.m3u8
)");
  const Process site = serve_folder();
  listen("http://127.0.0.1:" + tcp_port + "/all.m3u8");
  take_keyframes(7);
  EXPECT_EQ(state(), "its subtitles are left out");
  expect_film(50);
  EXPECT_THAT(probe(recording, "a", "stream_tags=language"), ElementsAre("fre", "eng", "ger", "fil"));
  const double picture = std::stod(probe(recording, "v", "stream=start_time").at(0));
  for (const std::string& start : probe(recording, "a", "stream=start_time"))
    EXPECT_NEAR(std::stod(start), picture, 0.15);
}

TEST_F(Live, HlsGoesOnAcrossADiscontinuityWithAnotherHeader) {
  segment("a.m3u8", "-hls_segment_type fmp4 -hls_fmp4_init_filename a.mp4");
  segment("b.m3u8", "-map 0:a -map 0:v -hls_segment_type fmp4 -hls_fmp4_init_filename b.mp4");
  write_atomically(
      folder / "all.m3u8",
      "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MAP:URI=\"a.mp4\"\n#EXTINF:1,\na0.m4s\n#EXTINF:1,\na1.m4s\n"
      "#EXT-X-DISCONTINUITY\n#EXT-X-MAP:URI=\"b.mp4\"\n#EXTINF:1,\nb3.m4s\n");
  const Process site = serve_folder();
  listen("http://127.0.0.1:" + tcp_port + "/all.m3u8");
  take_keyframes(5);
  expect_film(39);
  EXPECT_THAT(probe(recording, "a", "stream=codec_name"), ElementsAre("aac"));
}

TEST_F(Live, APlaylistCannotNameAFileOfTheServer) {
  segment("list.m3u8", "");
  write_atomically(folder / "all.m3u8",
                   "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nfile:" + (folder / "list.m3u8").string());
  const Process site = serve_folder();
  listen("http://127.0.0.1:" + tcp_port + "/all.m3u8");
  EXPECT_TRUE(eventually([&] { return state() == "cannot connect: Invalid argument"; })) << state();
}

TEST_F(Live, AnSrtCallerWhoseSenderIsDownLeavesAListenerAlone) {
  std::atomic<int> attempts = 0;
  const server::live::LiveSource caller(
      "srt://127.0.0.1:" + BoundPort(SOCK_DGRAM).number + "?conntimeo=200", protocol::max_payload_size,
      {[](ByteView, bool) {},
       [&](const std::string& error) { attempts += error.starts_with("cannot connect") ? 1 : 0; }});
  listen("srt://127.0.0.1:" + udp_port + "?mode=listener");
  ASSERT_TRUE(eventually([&] { return attempts > 0; }));
  take_from(sender("-f mpegts srt://127.0.0.1:" + udp_port));
}

TEST_F(Live, SrtTakesEveryOptionThatAUrlMayHave) {
  for (const std::string_view name : config::srt_socket_options()) {
    // No option takes this value but the stream id, so the error shows that the option was applied.
    if (name == "streamid") continue;
    config::LiveUrl url = config::parse_live_url("srt://127.0.0.1:" + udp_port + "?mode=listener");
    url.options[std::string(name)] = name == "bindtodevice" ? std::string(40, 'x') : "wrong";
    EXPECT_THAT(error_of([&] { server::live::SrtSocket(url, {}); }), HasSubstr(std::string(name)));
  }
}

TEST_F(Live, RtspCamera) {
  listen("rtsp://127.0.0.1:" + tcp_port + "/camera");
  EXPECT_TRUE(eventually([&] { return state().starts_with("cannot connect"); })) << state();
  expect_film_across_restart({"python3", DMCAST_SOURCE_DIR "/tests/server/live/camera.py", tcp_port, film});
}

TEST_F(Live, Multicast) {
  constexpr const char* marker = "DMCAST_TEST_NAMESPACE";
  if (std::getenv(marker) != nullptr) {
    listen("udp://239.1.2.3:5000?iface=lo");
    take_from(sender("-f mpegts udp://239.1.2.3:5000?localaddr=127.0.0.1"));
    expect_film(18);

    listen("udp://127.0.0.2@232.1.2.3:5000");
    const Process other(
        ffmpeg_command(
            "-re -f lavfi -i smptebars=s=64x48:d=20 -f mpegts udp://232.1.2.3:5000?localaddr=127.0.0.3"),
        {.errors = "/dev/null"});
    take_from(sender("-f mpegts udp://232.1.2.3:5000?localaddr=127.0.0.2"));
    EXPECT_THAT(read_file("/proc/net/mcfilter"), HasSubstr("0xe8010203 0x7f000002"));
    return expect_film(18);
  }
  const char* new_network = ::geteuid() == 0 ? "-n" : "-rn";
  if (run_command({"unshare", new_network, "true"}).status != 0) GTEST_SKIP() << "no network namespaces here";
  const std::string script =
      "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && "
      "exec env \"$1=1\" \"$0\" --gtest_filter=Live.Multicast";
  const Finished run = run_command(
      {"unshare", new_network, "sh", "-c", script, std::filesystem::read_symlink("/proc/self/exe"), marker});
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
