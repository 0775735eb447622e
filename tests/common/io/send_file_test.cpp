#include <fcntl.h>
#include <gtest/gtest.h>

#include <csignal>
#include <list>
#include <random>

#include "common/io/http_server.hpp"
#include "tests/support/recorder.hpp"

namespace dmcast::io {
namespace {

/// Serves a file that is larger than a socket's buffers, but for its first and last few bytes.
class SendFile : public testing::TestWithParam<std::size_t> {
 protected:
  SendFile() {
    std::signal(SIGPIPE, SIG_IGN);  // as every program does
    std::mt19937 random(1);
    std::ranges::generate(content_, [&] { return static_cast<char>(random()); });
    write_atomically(folder_ / "file", content_);
    file_ = std::make_shared<Descriptor>(::open((folder_ / "file").c_str(), O_RDONLY | O_CLOEXEC));
  }

  /// Asks that many times at once. `on_data` is given all that has come so far.
  std::string& ask(int requests,
                   const std::function<void(std::optional<TcpSocket>&, const std::string&)>& on_data) {
    auto& [socket, received] = clients_.emplace_back();
    socket.emplace(
        loop_, "127.0.0.1", server_.local().port, std::nullopt,
        TcpSocket::Handlers{[&socket = socket, &received = received, on_data](std::string_view data) {
                              on_data(socket, received += data);
                            },
                            [](TcpSocket::Stage, const std::string& why) { FAIL() << "closed: " << why; }});
    for (int i = 0; i < requests; ++i) socket->send("GET / HTTP/1.1\r\n\r\n");
    return received;
  }

  std::string_view expected() const { return std::string_view(content_).substr(5, content_.size() - 10); }

  void run() {
    Timer give_up(loop_, [&] { loop_.stop(); });
    give_up.after(1min);
    loop_.run();
  }

  Loop loop_;
  TemporaryFolder folder_;
  std::string content_ = std::string(5 << 20, ' ');
  std::shared_ptr<const Descriptor> file_;

 private:
  HttpServer server_{
      loop_, test::local_port(0), {.threads = GetParam()}, [this](const HttpRequest&) {
        return HttpResponse{.file = FileRanges{file_, {{5, 100}, {105, expected().size() - 100}}}};
      }};
  std::list<std::pair<std::optional<TcpSocket>, std::string>> clients_;
};

TEST_P(SendFile, EachAnswerIsWholeWhileOthersHangUpMidway) {
  constexpr int stayers = 3;
  int served = 0;
  std::vector<const std::string*> answers;
  for (int i = 0; i < stayers; ++i) {
    for (int leavers = 0; leavers < 4; ++leavers)
      ask(1, [](auto& socket, const std::string&) { socket.reset(); });
    answers.push_back(&ask(2, [&](auto&, const std::string& received) {
      const std::size_t head = received.find("\r\n\r\n") + 4;
      if (received.size() >= 2 * (head + expected().size()) && ++served == stayers) loop_.stop();
    }));
  }
  run();
  for (const std::string* received : answers) {
    const std::string answer = received->substr(0, received->find("\r\n\r\n") + 4).append(expected());
    EXPECT_TRUE(*received == answer + answer);
  }
}

TEST_P(SendFile, WhatIsTakenBackIsExactlyWhatDoesNotArrive) {
  const auto threads = GetParam() > 1 ? std::make_unique<Worker>(loop_, GetParam()) : nullptr;
  std::optional<TcpSocket> sender;
  bool drained = false;
  const Listener listener(loop_, test::local_port(0), "a test", [&](Descriptor socket, const Endpoint&) {
    const int small = 64 << 10;
    ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDBUF, &small, sizeof small);
    sender.emplace(loop_, std::move(socket), std::nullopt,
                   TcpSocket::Handlers{{}, {}, [&] { drained = true; }});
    sender->send_file("", {file_, {{0, content_.size()}}}, threads.get());
  });
  const Descriptor reader(::socket(AF_INET, SOCK_STREAM, 0));
  const SocketAddress address(listener.local(), AF_INET);
  ASSERT_EQ(::connect(reader.get(), address.data(), address.size), 0);

  std::uint64_t taken_back = 0;
  std::string received;
  Timer step(loop_, [&] {
    if (taken_back == 0) {
      taken_back = sender ? sender->take_back_file() : 0;
      EXPECT_FALSE(sender && sender->is_delivered());
      return;
    }
    const bool is_over = drained && sender->is_delivered();
    std::array<char, 65536> buffer{};
    for (ssize_t size = 0; (size = ::recv(reader.get(), buffer.data(), buffer.size(), MSG_DONTWAIT)) > 0;)
      received.append(buffer.data(), static_cast<std::size_t>(size));
    if (is_over) loop_.stop();
  });
  step.every(1ms);
  run();
  EXPECT_TRUE(drained);
  EXPECT_GT(taken_back, 0U);
  EXPECT_TRUE(received == content_.substr(0, content_.size() - taken_back));
}

INSTANTIATE_TEST_SUITE_P(Threads, SendFile, testing::Values(1, 3));

}  // namespace
}  // namespace dmcast::io
