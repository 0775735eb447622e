"""What protects a link, and links that pass through NAT or carry no UDP, with the real daemons."""
import socket
import ssl
import subprocess

from harness import BIN, Case, Deployment, eventually, fetch, main, metric
from hosts import Hosts

ETH_P_IP = 0x0800
SHIP = """
    nodes:
      origin: {role: server, address: "192.0.2.2:7410"}
      ship: {parent: origin, bandwidth: 10Mbit/s}
"""


class Voyage:
    """A relay without room, so that its streams come by RTP."""

    def __init__(self, case, prepare=lambda hosts: None):
        case.make_clip(8)
        case.write_topology(SHIP)
        self.case, self.hosts = case, Hosts(case, "planner", "origin", "ship")
        prepare(self.hosts)
        self.cluster = self.hosts.deployment()
        self.cluster.start_planner()
        self.cluster.start_node("origin")
        self.cluster.start_node("ship", "--listen", "127.0.0.1", "--http-port", "8080")
        self.cluster.wait_until_ready()

    def link(self):
        return self.cluster.node("ship")["link"]

    def play(self):
        return self.case.start(
            "player", *self.hosts.prefix("ship"), "curl", "-s", "http://127.0.0.1:8080/film.ts", "-o", "got"
        )

    def assert_whole(self, player):
        self.case.assertEnds(player)
        self.case.assertTrue((self.case.folder / "got").read_bytes() == self.case.prepared())


def translate(hosts, outer, zone):
    """NAT with random ports, that lets nothing in unasked. A new zone has forgotten all connections."""
    hosts.run("ship", f"ip address add {outer}/24 dev eth0")
    hosts.run(
        "ship",
        "nft -f -",
        f"""flush ruleset
        table ip carrier {{
          chain came {{ type filter hook prerouting priority raw; iif eth0 ct zone set {zone}; }}
          chain goes {{ type filter hook output priority raw; oif eth0 ct zone set {zone}; }}
          chain in {{ type filter hook input priority 0; iif eth0 ct state != established drop; }}
          chain out {{ type nat hook postrouting priority 100; oif eth0 snat to {outer} fully-random; }}
        }}
        """,
    )


class Nat(Case):
    def test_a_relay_needs_no_port_and_carries_on_when_its_outer_address_changes(self):
        voyage = Voyage(self, lambda hosts: translate(hosts, "192.0.2.100", 1))
        eventually(lambda: voyage.link()["round_trip_s"] > 0)
        player = voyage.play()
        eventually(lambda: voyage.link()["packets"] > 100)
        translate(voyage.hosts, "192.0.2.101", 2)
        voyage.assert_whole(player)
        self.assertEqual(eventually(lambda: voyage.link()["transport"]), "udp")


class BlockedUdp(Case):
    def test_streams_go_by_tcp_and_status_says_so(self):
        voyage = Voyage(self, lambda hosts: hosts.on_udp("ship", "drop"))
        eventually(lambda: voyage.link()["transport"] == "tcp")
        self.assertIn("streams go by TCP", voyage.cluster.node("ship")["warnings"][0])
        voyage.assert_whole(voyage.play())


class Eavesdropper(Case):
    def test_a_capture_shows_no_video_and_what_is_changed_or_replayed_is_dropped(self):
        voyage = Voyage(self)
        with voyage.hosts.entered("ship"):
            tap = self.enterContext(
                socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_IP))
            )
            udp = self.enterContext(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        tap.bind(("eth0", ETH_P_IP))
        tap.settimeout(30)
        player = voyage.play()
        packets = []
        while sum(map(len, packets)) < 300_000:
            packets.append(tap.recv(1 << 16))

        film, capture = self.prepared(), b"".join(packets)
        pieces = {bytes(memoryview(film)[at:][:32]) for at in range(40, 300_000, 188)}
        self.assertEqual([piece for piece in pieces if piece in capture], [])

        datagrams = [
            packet[28:] for packet in packets if packet[9] == socket.IPPROTO_UDP and len(packet) > 1000
        ]
        host, port = voyage.cluster.node("ship")["media"].split(":")
        for datagram in datagrams[-20:]:
            udp.sendto(datagram, (host, int(port)))
            udp.sendto(datagram[:500] + bytes([datagram[500] ^ 1]) + datagram[501:], (host, int(port)))
        voyage.assert_whole(player)
        ship = voyage.cluster.node("ship")
        self.assertEqual((ship["replayed"], ship["forged"], ship["link"]["encrypted"]), (20, 20, True))
        with voyage.hosts.entered("ship"):
            self.assertEqual(metric("http://127.0.0.1:8080", "replayed_datagrams_total"), 20)


class Credentials(Case):
    def test_each_node_has_its_own_and_serves_https_with_a_certificate_that_is_renewed(self):
        self.make_clip(2)
        self.write_topology(
            """
            encryption: required
            nodes: {origin: {role: server, credential: 1}, ship: {parent: origin, credential: 2, memory: 9MB}}
            """
        )
        cluster = Deployment(self)
        cluster.start_planner()
        for node, number in (("origin", 1), ("ship", 2)):
            self.dmcast("credential", node, node, "--secret-file", "secret", "--number", number)
        impostor = cluster.start_node("ship", secret="origin")
        eventually(lambda: "must join with its credential number 2" in impostor.log())
        self.stop(impostor)
        self.assertIn("one node's credential", self.dmcast("credential", "x", "--secret-file", "ship").stderr)

        def issue_certificate():
            words = (
                "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out certificate"
            )
            names = "-subj /CN=ship -addext subjectAltName=IP:127.0.0.1"
            subprocess.run(
                f"openssl {words} {names}".split(), cwd=self.folder, check=True, capture_output=True
            )
            return ssl.create_default_context(cafile=self.folder / "certificate")

        def plays(trusted):
            try:
                return fetch(link, context=trusted)[1] == self.prepared()
            except OSError:
                return False

        first = issue_certificate()
        cluster.start_node("origin", secret="origin")
        cluster.start_node(
            "ship", "--signed-links", "--tls-cert", "certificate", "--tls-key", "key", secret="ship"
        )
        cluster.wait_until_ready()
        link = cluster.api("links", "POST", {"at": "ship", "clip": "film"})[1]["http"]
        self.assertTrue(link.startswith("https://") and plays(first))
        self.assertEnds(
            self.start("client", BIN / "dmcast-client", link, "--ca-file", "certificate", "-o", "got")
        )

        second = issue_certificate()
        eventually(lambda: plays(second))
        self.assertFalse(plays(first))


if __name__ == "__main__":
    main()
