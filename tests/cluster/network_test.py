"""The daemons on separate hosts, with links that lose, are thin, or are cut."""
import glob
import os
import socket

from access_test import assert_strangers_are_refused_and_counted
from harness import BIN, Case, eventually, main
from hosts import Hosts


def deploy(case, hosts, viewers, flags=(), **options):
    """Starts all daemons, and a recording client for each request in `viewers` on the host that it names."""
    cluster = hosts.deployment()
    cluster.start_planner("--wait-for-clients", "--wait", "1min")
    for name in hosts.names:
        if name not in ("planner", "home"):
            cluster.start_node(name, "--listen", hosts.address(name), *flags, **options.get(name, {}))
    return cluster, {request: cluster.record(request, host) for request, host in viewers.items()}


def assert_all_whole(case, clients):
    whole = case.prepared()
    for request, client in clients.items():
        case.assertEnds(client)
        case.assertTrue((case.folder / f"{request}.ts").read_bytes() == whole, request)


THREE_HOPS = """
    nodes:
      origin: {role: server, address: "192.0.2.2:7410"}
      core: {parent: origin, bandwidth: 1, latency: 300ms, address: "192.0.2.3:7410"}
      dorm: {parent: core, bandwidth: 2, memory: 1s, latency: 300ms, address: "192.0.2.4:7410"}
    requests:
      - {id: a, at: dorm, clip: film, start: 0s}
      - {id: b, at: dorm, clip: film, start: 1s}
      - {id: c, at: dorm, clip: film, start: 3s}
"""


class Loss(Case):
    """DMCAST_LOSS=0.2 tries another share. DMCAST_DELAY=40+10 adds delay and jitter to the first hop,
    and needs the packages vde-switch and vde-wirefilter."""

    def test_five_percent_on_each_of_three_hops_changes_no_byte(self):
        self.make_clip(10, bitrate="4M")
        self.write_topology(THREE_HOPS)
        hosts = Hosts(self, "planner", "origin", "core", "dorm", "home")
        for name in hosts.names[1:]:
            hosts.lose(name, float(os.environ.get("DMCAST_LOSS", 0.05)))
        if "DMCAST_DELAY" in os.environ:
            hosts.delay("core", os.environ["DMCAST_DELAY"])
        cluster, clients = deploy(self, hosts, dict.fromkeys("abc", "home"))
        assert_all_whole(self, clients)
        print(cluster.node("core")["link"])
        self.assertGreater(
            min(cluster.node("core")["link"]["repaired"], cluster.received("a")["repaired"]), 100
        )


class KernelCounters(Case):
    def test_each_link_carries_the_planned_streams_over_ipv6_with_clocks_minutes_apart(self):
        self.make_clip(5)
        self.write_topology(THREE_HOPS.replace("192.0.2.", "[2001:db8::").replace(":7410", "]:7410"))
        hosts = Hosts(self, "planner", "origin", "core", "dorm", "home")
        hosts.on_udp("core", "ip6 saddr 2001:db8::2 counter")
        hosts.on_udp("dorm", "ip6 saddr 2001:db8::3 counter")
        faked = {
            **self.environment,
            "LD_PRELOAD": glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0],
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }
        cluster, clients = deploy(
            self,
            hosts,
            dict.fromkeys("abc", "home"),
            core={"env": {**faked, "FAKETIME": "-7m"}},
            dorm={"env": {**faked, "FAKETIME": "-3m"}},
        )
        assert_all_whole(self, clients)
        one_stream = cluster.received("a")["bytes"] + cluster.received("a")["packets"] * (40 + 8 + 40)
        self.assertAlmostEqual(hosts.counted_bytes("core") / one_stream, 1, delta=0.03)
        self.assertAlmostEqual(hosts.counted_bytes("dorm") / one_stream, 2, delta=0.06)
        self.assertAlmostEqual(cluster.node("core")["clock_offset_s"], 420, delta=1)


class ThinLink(Case):
    def run_viewers(self, at):
        self.make_clip(8, bitrate="2M")
        self.write_topology(
            """
            nodes:
              origin: {role: server}
              dorm: {parent: origin, bandwidth: 4Mbit/s}
            requests:"""
            + "".join(
                f"\n              - {{id: v{n}, at: {at}, clip: film, start: {n / 2}}}" for n in range(4)
            )
        )
        hosts = Hosts(self, "planner", "origin", "dorm")
        hosts.shape("dorm", "4mbit")
        return deploy(self, hosts, {f"v{n}": "dorm" for n in range(4)})

    def test_the_plan_loses_nothing(self):
        cluster, clients = self.run_viewers(at="dorm")
        assert_all_whole(self, clients)
        self.assertEqual(cluster.node("dorm")["link"]["repaired"], 0)

    def test_the_same_viewers_by_unicast_lose_packets(self):
        cluster, clients = self.run_viewers(at="origin")
        for client in clients.values():
            client.wait(90)
        self.assertGreater(sum(cluster.received(request)["lost"] for request in clients), 1000)


class Crashes(Case):
    def setUp(self):
        super().setUp()
        self.make_clip(10)
        self.write_topology(
            """
            nodes:
              origin: {role: server}
              core: {parent: origin, bandwidth: 3}
              dorm: {parent: core, bandwidth: 2, reserve: 1}
              lab: {parent: origin, bandwidth: 1}
            requests:
              - {id: a, at: dorm, clip: film, start: 0s}
              - {id: b, at: dorm, clip: film, start: 1s}
              - {id: beside, at: lab, clip: film, start: 0s}
        """
        )
        self.hosts = Hosts(self, "planner", "origin", "core", "dorm", "lab", "home")
        self.cluster, self.clients = deploy(
            self, self.hosts, dict.fromkeys(["a", "b", "beside"], "home"), ["--http-port", 8080]
        )
        self.cluster.wait_until_playing("b")

    def wait_for_progress(self, request, more=200_000):
        size = (self.folder / f"{request}.ts").stat().st_size
        eventually(lambda: (self.folder / f"{request}.ts").stat().st_size > size + more)

    def test_the_planner(self):
        self.cluster.kill("planner")
        self.wait_for_progress("a")
        self.cluster.start_planner()
        self.cluster.wait_until_ready()
        assert_all_whole(self, self.clients)
        eventually(lambda: self.cluster.request("b").get("sent", {}).get("whole"))
        self.assertEqual({self.stop(daemon) for daemon in self.cluster.daemons.values()}, {0})

    def test_an_inner_relay(self):
        self.cluster.kill("core")
        eventually(lambda: self.cluster.node("dorm")["fed_by"] == "origin")
        self.wait_for_progress("a")
        self.cluster.start_node("core")
        eventually(lambda: self.cluster.node("dorm")["fed_by"] == "core")
        assert_all_whole(self, self.clients)

    def test_the_server(self):
        self.cluster.kill("origin")
        self.cluster.start_node("origin")
        assert_all_whole(self, self.clients)

    def test_the_viewers_own_relay(self):
        self.cluster.kill("dorm")
        self.cluster.start_node("dorm", "--listen", self.hosts.address("dorm"), "--http-port", 8080)
        assert_all_whole(self, {"beside": self.clients["beside"]})
        for request in "ab":
            self.assertEnds(self.clients[request], 1)
            self.assertEqual(
                (self.folder / f"{request}.ts").read_bytes()[-200_000:], self.prepared()[-200_000:]
            )


class Strangers(Case):
    def test_each_is_refused_and_counted_while_playback_is_unharmed(self):
        self.make_clip(8)
        self.write_topology(THREE_HOPS)
        hosts = Hosts(self, "planner", "origin", "core", "dorm", "home")
        cluster, clients = deploy(self, hosts, dict.fromkeys("abc", "home"))
        cluster.wait_until_playing("a")
        assert_strangers_are_refused_and_counted(self, cluster, lambda: hosts.entered("home"))
        assert_all_whole(self, clients)

    def test_status_shows_a_link_that_passes_no_udp(self):
        self.write_topology("nodes: {origin: {role: server}, dorm: {parent: origin}}", clips="{film: {}}")
        hosts = Hosts(self, "planner", "origin", "dorm")
        hosts.lose("dorm", 0.9999)
        cluster, _ = deploy(self, hosts, {})
        with cluster.entered():
            eventually(
                lambda: "dorm: no UDP passes" in self.dmcast("status", "--cluster", cluster.folder).stdout
            )


class Multicast(Case):
    def test_viewers_with_one_start_share_a_group(self):
        self.make_clip(3)
        self.write_topology(
            """
            nodes: {origin: {role: server}, dorm: {parent: origin, bandwidth: 1}}
            requests:
              - {id: one, at: dorm, clip: film, start: 0, to: "udp://239.1.1.1:5000"}
              - {id: two, at: dorm, clip: film, start: 0, to: "udp://239.1.1.1:5000"}
        """
        )
        hosts = Hosts(self, "planner", "origin", "dorm", "home")
        with hosts.entered("home"):
            member = self.enterContext(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        member.bind(("239.1.1.1", 5000))
        member.setsockopt(
            socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton("239.1.1.1") + bytes(4)
        )
        member.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        member.settimeout(30)
        whole = self.prepared()
        cluster, _ = deploy(self, hosts, {})
        received = member.recv(2000)
        self.assertEqual(cluster.api("requests/one", "DELETE")[0], 204)
        while len(received) < len(whole):
            received += member.recv(2000)
        self.assertTrue(received == whole)

    def test_a_group_without_a_route_fails_that_push_alone(self):
        self.make_clip(1)
        self.write_topology(
            """
            nodes: {origin: {role: server}}
            requests:
              - {id: group, at: origin, clip: film, start: 0, to: "udp://239.1.1.1:5000"}
              - {id: near, at: origin, clip: film, start: 0, to: "udp://127.0.0.1:5000"}
              - {id: later, at: origin, clip: film, start: 5s, to: "udp://239.1.1.1:5000"}
        """
        )
        hosts = Hosts(self, "origin")
        hosts.run("origin", "ip route flush table main")
        up = self.start("up", *hosts.prefix("origin"), BIN / "dmcast", "up", "topology.yaml")
        eventually(lambda: "group: ended" in up.log())
        hosts.run("origin", "ip route add 224.0.0.0/4 dev lo")
        self.assertEnds(up, 1)
        self.assertIn("group: cannot push to udp://239.1.1.1:5000: Network is unreachable", up.log())
        self.assertRegex(up.log(), r"group .* NOT WHOLE: \d+ datagrams could not be sent")
        self.assertRegex(up.log(), r"near .* whole\n")
        self.assertRegex(up.log(), r"later .* whole\n")


if __name__ == "__main__":
    main()
