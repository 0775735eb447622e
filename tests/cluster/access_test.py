"""Who is let in, and what strangers can do to a cluster that is playing."""
import os
import random
import socket
import ssl
import struct
import subprocess
import urllib.parse

from harness import Case, Deployment, eventually, fetch, main, metric

ONE_RELAY = """
    nodes:
      origin: {role: server}
      dorm: {parent: origin}
"""


class Limits(Case):
    def start_cluster(self, *relay_flags):
        self.make_clip(2)
        self.write_topology(ONE_RELAY)
        self.cluster = Deployment(self)
        self.cluster.start_planner()
        self.cluster.start_node("origin")
        self.cluster.start_node("dorm", *relay_flags)
        self.cluster.wait_until_ready()
        return self.cluster.node("dorm")

    def make_certificate(self):
        """cert.pem and key.pem, self-signed for 127.0.0.1."""
        command = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=planner "
            "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
        )
        subprocess.run(command.split(), cwd=self.folder, check=True, capture_output=True)

    def rtsp_status(self, url):
        address = urllib.parse.urlsplit(url)
        with socket.create_connection((address.hostname, address.port), timeout=30) as connection:
            connection.sendall(f"DESCRIBE {url} RTSP/1.0\r\nCSeq: 1\r\n\r\n".encode())
            return int(connection.recv(4096).split()[1])

    def test_an_address_outside_the_allowed_networks(self):
        dorm = self.start_cluster("--allow", "127.0.0.2,2001:db8::/32")
        self.assertEqual(fetch(dorm["http"] + "/film.ts")[0], 403)
        self.assertEqual(self.rtsp_status(dorm["rtsp"] + "/film"), 403)
        self.assertEqual(fetch(dorm["http"] + "/healthz")[0], 200)

    def test_a_signed_list_has_signed_links(self):
        dorm = self.start_cluster("--signed-links")
        self.assertEqual(fetch(dorm["http"] + "/clips.m3u")[0], 403)
        self.assertEqual(self.rtsp_status(dorm["rtsp"] + "/film"), 403)
        signed = self.dmcast(
            "link", dorm["http"] + "/clips.m3u", "--secret-file", self.cluster.secret
        ).stdout.strip()
        link = fetch(signed)[1].decode().splitlines()[-1]
        self.assertEqual(fetch(link)[1], self.prepared())
        self.assertEqual(self.rtsp_status(dorm["rtsp"] + "/film?" + link.split("?")[1]), 200)

    def test_sizes_connections_and_rates(self):
        dorm = self.start_cluster("--max-viewers", 1, "--max-request-rate", 1)
        address = urllib.parse.urlsplit(dorm["rtsp"])
        with socket.create_connection((address.hostname, address.port)):
            self.assertEqual(self.rtsp_status(dorm["rtsp"] + "/film"), 503)
        self.assertEqual(fetch(dorm["http"] + "/" + "x" * 9000)[0], 431)
        self.assertIn(429, [fetch(dorm["http"] + "/clips.m3u")[0] for _ in range(60)])

    def test_a_daemon_in_the_wrong_place_is_told_why(self):
        self.start_cluster()
        for name, words in [("dorm", 'running as "dorm" already'), ("attic", 'no node "attic"')]:
            daemon = self.cluster.start_node(name)
            eventually(lambda: words in daemon.log())

    def test_status_shows_a_clamped_socket_buffer(self):
        self.write_topology(ONE_RELAY)
        # Root may pass over the system's limit, unless it lacks that capability.
        cluster = Deployment(
            self, prefix=lambda host: ["setpriv", "--bounding-set", "-net_admin"] * (os.getuid() == 0)
        )
        cluster.start_planner()
        relay = cluster.start_node("dorm", "--socket-buffer", "512MiB")
        eventually(
            lambda: "raise net.core.rmem_max" in self.dmcast("status", "--cluster", cluster.folder).stdout
        )
        self.assertIn("sysctl -w net.core.rmem_max=536870912", relay.log())

    def test_the_api_over_tls(self):
        self.make_certificate()
        self.write_topology(ONE_RELAY)
        cluster = Deployment(self)
        cluster.start_planner("--tls-cert", "cert.pem", "--tls-key", "key.pem")
        context = ssl.create_default_context(cafile=self.folder / "cert.pem")
        self.assertEqual(fetch(cluster.info["api"] + "/healthz", context=context)[0], 200)
        self.assertEqual(
            self.dmcast("status", "--cluster", cluster.folder, "--ca-file", "cert.pem").returncode, 0
        )
        self.assertIn("certificate verify failed", self.dmcast("status", "--cluster", cluster.folder).stderr)

    def test_a_node_takes_no_certificate_in_place_of_the_secret(self):
        self.make_certificate()
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.folder / "cert.pem", self.folder / "key.pem")
        impostor = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        impostor.settimeout(30)
        cluster = Deployment(self)
        cluster.listen = f"127.0.0.1:{impostor.getsockname()[1]}"
        cluster.start_node("dorm")
        with self.assertRaises(ssl.SSLError):
            context.wrap_socket(impostor.accept()[0], server_side=True).recv(1)


def assert_strangers_are_refused_and_counted(case, cluster, entered):
    """For a cluster with a relay "dorm". `entered` puts the caller on a host that reaches it."""
    (case.folder / "wrong").write_text("x" * 32)
    real, dorm = cluster.daemons["dorm"], cluster.node("dorm")
    impostor = cluster.start_node("dorm", secret=case.folder / "wrong")
    cluster.daemons["dorm"] = real
    eventually(lambda: "does not accept this secret" in impostor.log())
    with cluster.entered():
        case.assertEqual(fetch(cluster.info["api"] + "/api/v1/requests")[0], 401)
        case.assertEqual(metric(cluster.info["api"], 'access_refusals_total{cause="token"}'), 1)
        eventually(lambda: metric(cluster.info["api"], 'access_refusals_total{cause="secret"}') >= 1)

    link = case.dmcast(
        "link", dorm["http"] + "/film.ts", "--secret-file", cluster.secret, "--valid", "0s"
    ).stdout.strip()
    with entered(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        eventually(lambda: fetch(link, "HEAD")[0] == 403)
        case.assertIn("expired", fetch(link)[1].decode())
        case.assertEqual(metric(dorm["http"], 'access_refusals_total{cause="link"}'), 2)
        host, port = dorm["media"].split(":")
        dice = random.Random(1)
        for number in range(100):
            # Half are noise, and half well-formed packets of the streams that are playing.
            header = struct.pack(">HHII", 0x9021, number, 0, number % 8) + struct.pack(
                ">IBQBQBBBHx", 0xBEDE0006, 0x17, 256 + number, 0x27, 0, 0x30, 0, 0x41, 0
            )
            udp.sendto(
                header + dice.randbytes(188) if number < 50 else dice.randbytes(number), (host, int(port))
            )
        eventually(lambda: metric(dorm["http"], "stray_datagrams_total") >= 100)


if __name__ == "__main__":
    main()
