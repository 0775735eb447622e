"""What a node sends reaches each destination, whatever the others and its own addresses are like."""
import socket
import subprocess

from harness import BIN, Case, Up, eventually, frames, main
from hosts import Hosts


class Destinations(Case):
    def push(self, hosts, others):
        """Pushes a film to these addresses and to a healthy one, which must get it all. Returns the log."""
        self.make_clip(4, bitrate="4M")
        targets = [*others, f"{hosts.address('home')}:5000"]
        self.write_topology(
            "nodes: {origin: {role: server}}\nrequests:"
            + "".join(f"\n- {{at: origin, clip: film, start: 0, to: 'udp://{to}'}}" for to in targets)
        )
        with hosts.entered("home"):
            healthy = self.enterContext(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        healthy.bind(("", 5000))
        healthy.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        healthy.settimeout(30)
        whole = self.prepared()
        cluster = hosts.deployment()
        cluster.start_planner()
        origin = cluster.start_node("origin", "--socket-buffer", "256KiB")
        received = b""
        while len(received) < len(whole):
            received += healthy.recv(2000)
        self.assertTrue(received == whole)
        return origin.log()

    def test_hosts_that_are_switched_off_harm_no_other(self):
        self.push(Hosts(self, "planner", "origin", "home"), [f"192.0.2.{n}:5000" for n in range(100, 142)])

    def test_a_slow_interface_harms_no_other(self):
        hosts = Hosts(self, "planner", "origin", "home")
        for command in (
            "ip link add slow up type veth peer far",
            "ip link set far up",
            "ip address add 198.51.100.1/24 dev slow",
            "ip neighbour add 198.51.100.2 lladdr 02:00:00:00:00:01 dev slow",
            "tc qdisc add dev slow root tbf rate 100kbit burst 64kb limit 50mb",
        ):
            hosts.run("origin", command)
        self.push(hosts, ["198.51.100.2:5000"])

    def test_a_small_mtu_costs_that_destination_alone_its_offload(self):
        hosts = Hosts(self, "planner", "origin", "home")
        hosts.run("origin", f"ip route add {hosts.address('planner')} dev eth0 mtu lock 1000")
        log = self.push(hosts, [f"{hosts.address('planner')}:5000"])
        self.assertEqual(log.count("are sent a datagram at a time"), 1)
        self.assertIn(f"bursts to {hosts.address('planner')}:5000", log)


class Addresses(Case):
    def test_viewers_are_answered_from_the_address_that_they_asked(self):
        self.make_clip(2)
        self.write_topology("nodes: {origin: {role: server}}")
        hosts = Hosts(self, "planner", "origin", "home")
        hosts.run("origin", "ip address add 192.0.2.200/24 dev eth0")
        hosts.run("origin", "ip address add 2001:db8::200/64 dev eth0 nodad")
        for number, name in enumerate(("origin", "home"), 1):
            # An earlier interface with link-local addresses is where an address without its scope would lead.
            hosts.run(name, "ip link add other up type veth peer other-end")
            hosts.run(name, "ip link set other-end up")
            hosts.run(name, "ip route add fe80::/64 dev other metric 1")
            hosts.run(name, f"ip address add fe80::{number}/64 dev eth0 nodad")
        cluster = hosts.deployment()
        cluster.start_planner()
        cluster.start_node("origin", "--listen", "::", "--http-port", 8080, "--rtsp-port", 8554)
        cluster.wait_until_ready()

        asked = ["192.0.2.2", "192.0.2.200", "[2001:db8::2]", "[2001:db8::200]", "[fe80::1%25eth0]"]
        client = [*hosts.prefix("home"), BIN / "dmcast-client"]
        viewers = [
            self.start(f"viewer{n}", *client, f"http://{address}:8080/film.ts", "-o", f"{n}.ts")
            for n, address in enumerate(asked)
        ]
        pipeline = "rtspsrc location=rtsp://[2001:db8::200]:8554/film protocols=udp ! rtpmp2tdepay ! filesink"
        self.start("gstreamer", *hosts.prefix("home"), "gst-launch-1.0", *pipeline.split(), "location=gst.ts")
        for n, viewer in enumerate(viewers):
            self.assertEnds(viewer)
            self.assertTrue((self.folder / f"{n}.ts").read_bytes() == self.prepared(), asked[n])
        recording = self.folder / "gst.ts"
        eventually(lambda: recording.exists() and recording.stat().st_size > len(self.prepared()) / 2)


class Ranges(Case):
    def test_a_range_begins_at_its_keyframe_and_ends_at_its_end(self):
        self.make_clip(8)
        self.write_topology("nodes: {origin: {role: server}}")
        listing = "ffprobe -v 0 -select_streams v -show_entries packet=pts_time,flags -of csv=p=0 film.mp4"
        packets = subprocess.check_output(listing.split(), cwd=self.folder, text=True).split()
        start = [float(packet.split(",")[0]) for packet in packets if "K" in packet][1]
        shown = sorted(float(packet.split(",")[0]) for packet in packets)

        url = Up(self, "--keep-running").url("origin", "rtsp")
        host, port = url.removeprefix("rtsp://").split(":")
        player = self.enterContext(socket.create_connection((host, int(port)), 30))
        replies = self.enterContext(player.makefile("rb"))
        requests = {"SETUP": "Transport: RTP/AVP/TCP", "PLAY": f"Range: npt={start}-{start + 1}"}
        for method, header in requests.items():
            player.sendall(f"{method} {url}/film RTSP/1.0\r\nCSeq: 1\r\n{header}\r\n\r\n".encode())
            self.assertIn(b"200 OK", b"".join(iter(replies.readline, b"\r\n")))
        stream, goodbye = b"", b"\x81\xcb\x00\x01"
        while True:
            _, channel, high, low = replies.read(4)
            packet = replies.read(high << 8 | low)
            if channel == 0:
                stream += packet[12:]
            elif goodbye in packet:
                break
        (self.folder / "range.ts").write_bytes(stream)
        wanted = [frame for time, frame in zip(shown, frames(self.folder / "film.mp4")) if time >= start]
        count = sum(start <= time < start + 1 for time in shown)
        played = frames(self.folder / "range.ts")
        self.assertEqual(played[:count], wanted[:count])
        self.assertLess(len(played), 2 * count)


if __name__ == "__main__":
    main()
