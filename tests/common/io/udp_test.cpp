#include <gtest/gtest.h>

#include "common/io/listener.hpp"
#include "common/io/system/own_sockets.hpp"
#include "common/io/udp_socket.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/recorder.hpp"

namespace dmcast::io {
namespace {

using test::Octets;

UdpSocket open_socket(const UdpSocket::Options& options = {}) {
  return {bound_socket(SOCK_DGRAM, test::local_port(0), "a test"), options};
}

/// Datagrams of these sizes, each filled with its index, behind a header of four bytes.
struct Train {
  explicit Train(const std::vector<std::size_t>& sizes) {
    for (const std::size_t size : sizes) whole.emplace_back(size, static_cast<std::uint8_t>(whole.size()));
    for (const Octets& bytes : whole)
      datagrams.push_back({protocol::ByteView(bytes).first(4), protocol::ByteView(bytes).subspan(4)});
  }

  std::vector<Octets> whole;
  std::vector<protocol::Datagram> datagrams;
};

std::vector<Octets> receive(UdpSocket& socket, std::size_t count) {
  std::vector<Octets> received;
  EXPECT_TRUE(test::eventually([&] {
    while (socket.receive([&](const Endpoint&, protocol::ByteView bytes) {
      received.emplace_back(bytes.begin(), bytes.end());
    }))
      continue;
    return received.size() >= count;
  }));
  return received;
}

TEST(Udp, BurstsOfUnequalSizesArriveAsSentWithAndWithoutOffload) {
  const Train train(
      {1328, 1328, 200, 1328, 1328, 1328, 50, 50, 1000, 1328, 1328, 1328, 1328, 1328, 1328, 1328});
  for (const bool sender_offloads : {true, false}) {
    for (const bool receiver_offloads : {true, false}) {
      UdpSocket sender = open_socket({sender_offloads});
      UdpSocket receiver = open_socket({receiver_offloads});
      sender.send(receiver.local(), train.datagrams);
      sender.flush();
      EXPECT_EQ(receive(receiver, 16), train.whole);
      EXPECT_EQ(sender.segments(receiver.local()), sender_offloads);
    }
  }
}

TEST(Udp, ADatagramNeedNotOutliveItsCallAndAFullBatchLosesNone) {
  UdpSocket sender = open_socket();
  std::vector<std::unique_ptr<UdpSocket>> receivers;
  const std::vector<std::size_t> sizes(16, 1400);
  while (receivers.size() < 40) {
    Train train(sizes);
    sender.send(receivers.emplace_back(new UdpSocket(open_socket()))->local(), train.datagrams);
    for (Octets& bytes : train.whole) std::ranges::fill(bytes, 0xff);
  }
  sender.flush();
  for (const auto& receiver : receivers) EXPECT_EQ(receive(*receiver, 16), Train(sizes).whole);
}

TEST(Udp, ABurstThatTheKernelWillNotSegmentIsSentAgainWithout) {
  UdpSocket sender = open_socket();
  UdpSocket receiver = open_socket();
  const int on = 1;  // without checksums, a send with UDP_SEGMENT fails with EINVAL
  ASSERT_EQ(::setsockopt(sender.fd(), SOL_SOCKET, SO_NO_CHECK, &on, sizeof on), 0);
  ASSERT_TRUE(sender.segments(receiver.local()));
  const Train train(std::vector<std::size_t>(8, 1328));
  sender.send(receiver.local(), train.datagrams);
  sender.flush();
  EXPECT_EQ(receive(receiver, 8), train.whole);
  EXPECT_FALSE(sender.segments(receiver.local()));
  EXPECT_TRUE(sender.segments(open_socket().local())) << "for that destination alone";
  EXPECT_EQ(sender.send_failures(), 0U);
}

TEST(Udp, ASendThatFailsCostsTheRestOfTheBatchNothing) {
  UdpSocket sender = open_socket();
  UdpSocket receiver = open_socket();
  const Endpoint closed = open_socket().local();
  const Train train({100, 100});
  for (const Endpoint& to :
       {test::local_port(0), receiver.local(), closed, Endpoint::parse("[::1]:9"), receiver.local()}) {
    sender.send(to, train.datagrams);
  }
  sender.flush();
  EXPECT_EQ(receive(receiver, 4).size(), 4U);
  EXPECT_EQ(sender.send_failures(), 4U);
  EXPECT_TRUE(sender.segments(receiver.local()));
}

TEST(Udp, ADatagramLeavesFromTheAddressThatIsSetForItsDestination) {
  UdpSocket sender(bound_socket(SOCK_DGRAM, Endpoint::parse("0.0.0.0:0"), "a test"), {});
  UdpSocket receiver = open_socket();
  const Train train({100, 100});
  for (const std::optional<IpAddress>& source : {IpAddress::parse("127.0.0.9"), std::optional<IpAddress>()}) {
    sender.set_source(receiver.local(), source);
    sender.send(receiver.local(), train.datagrams);
    sender.flush();
    std::vector<IpAddress> senders;
    EXPECT_TRUE(test::eventually([&] {
      receiver.receive([&](const Endpoint& from, protocol::ByteView) { senders.push_back(from.ip); });
      return senders.size() == 2;
    }));
    EXPECT_EQ(senders, std::vector(2, source.value_or(IpAddress::loopback())));
  }
}

TEST(Udp, ADestinationsOwnSocketSendsFromTheSharedPortAndTakesNothingFromIt) {
  UdpSocket shared = open_socket();
  OwnSockets own(shared.fd());
  own.separate();
  for (int n = 0; n < 8; ++n) {
    UdpSocket other = open_socket();
    const int socket = own.socket_for(other.local());
    EXPECT_NE(socket, shared.fd());
    EXPECT_EQ(SocketAddress::local(socket), shared.local());
    other.send_now(shared.local(), Octets(10));
  }
  EXPECT_EQ(receive(shared, 8).size(), 8U);
}

TEST(Udp, SeveralThreadsKeepEachDestinationInOrder) {
  UdpSocket sender = open_socket({.threads = 3});
  std::vector<std::unique_ptr<UdpSocket>> receivers;
  while (receivers.size() < 12) receivers.emplace_back(new UdpSocket(open_socket()));
  const Train train(std::vector<std::size_t>(100, 64));
  for (std::size_t at = 0; at < 100; at += 2) {
    for (const auto& receiver : receivers)
      sender.send(receiver->local(), std::span(train.datagrams).subspan(at, 2));
  }
  sender.flush();
  for (const auto& receiver : receivers) EXPECT_EQ(receive(*receiver, 100), train.whole);
}

TEST(Udp, WhatTheKernelDropsIsCounted) {
  UdpSocket sender = open_socket();
  UdpSocket receiver = open_socket({.offload = false});
  const int small = 4096;
  ::setsockopt(receiver.fd(), SOL_SOCKET, SO_RCVBUF, &small, sizeof small);
  EXPECT_EQ(receiver.receive_buffer(), Bytes{4096});
  const Train train(std::vector<std::size_t>(16, 1328));
  sender.send(receiver.local(), train.datagrams);
  sender.flush();
  EXPECT_TRUE(test::eventually([&] { return receiver.kernel_drops() > 0; }));
  EXPECT_LT(receive(receiver, 1).size(), 16U);
}

TEST(Listener, APortInUseIsNamed) {
  const UdpSocket first = open_socket();
  EXPECT_EQ(test::error_of<Failure>([&] { bound_socket(SOCK_DGRAM, first.local(), "media"); }),
            "cannot listen on " + to_string(first.local()) + " for media: the port is in use");
}

}  // namespace
}  // namespace dmcast::io
