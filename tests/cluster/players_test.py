"""Viewers who did not book, with the players that people have."""
import os
import re
import shutil
import socket
import struct
import urllib.parse

from harness import BIN, FFMPEG, Case, Up, eventually, fetch, frames, main

THIN_LINK = """
    nodes:
      origin: {role: server}
      dorm: {parent: origin, bandwidth: 2, reserve: 1}
"""


def connect(url):
    address = urllib.parse.urlsplit(url)
    return socket.create_connection((address.hostname, address.port), timeout=30)


class RealPlayers(Case):
    def start_vlc(self, url, output):
        """VLC will not run as root."""
        (self.folder / "vlc").mkdir(exist_ok=True)
        options = {}
        if os.getuid() == 0:
            self.folder.chmod(0o755)
            shutil.chown(self.folder / "vlc", "nobody")
            options = {"user": "nobody", "env": {**self.environment, "HOME": str(self.folder / "vlc")}}
        return self.start(
            "vlc",
            "cvlc",
            "--play-and-exit",
            url,
            "--sout",
            f"#std{{access=file,mux=ts,dst={output}}}",
            **options,
        )

    def test_each_plays_from_the_first_frame_while_a_booked_viewer_is_undisturbed(self):
        source = frames(
            shutil.copy(os.environ["DMCAST_CLIP"], self.folder / "film.mp4")
            if "DMCAST_CLIP" in os.environ
            else self.make_clip(8)
        )
        self.write_topology(THIN_LINK + "    requests: [{id: booked, at: dorm, clip: film, start: 0}]")
        up = Up(self, "--keep-running")
        rtsp, http = up.url("dorm", "rtsp") + "/film", up.url("dorm") + "/film.ts"
        up.wait_until_playing("booked")
        starts = {
            "udp.ts": lambda: self.start(
                "udp", *FFMPEG, "-rtsp_transport", "udp", "-i", rtsp, "-c", "copy", "udp.ts"
            ),
            "tcp.ts": lambda: self.start(
                "tcp", *FFMPEG, "-rtsp_transport", "tcp", "-i", rtsp, "-c", "copy", "tcp.ts"
            ),
            "http.ts": lambda: self.start("http", *FFMPEG, "-xerror", "-i", http, "-c", "copy", "http.ts"),
            "gst.ts": lambda: self.start(
                "gst",
                "gst-launch-1.0",
                "rtspsrc",
                f"location={rtsp}",
                "!",
                "rtpmp2tdepay",
                "!",
                "filesink",
                "location=gst.ts",
            ),
            "vlc/http.ts": lambda: self.start_vlc(http, "vlc/http.ts"),
            "vlc/rtsp.ts": lambda: self.start_vlc(rtsp, "vlc/rtsp.ts"),
            "client.ts": lambda: self.start("client", BIN / "dmcast-client", http, "-o", "client.ts"),
        }
        players, seen = [], set()
        for start in starts.values():
            players.append(start())
            eventually(
                lambda: seen.update(r["id"] for r in up.api("requests")[1] if "sent" in r)
                or len(seen) > len(players)
            )
        # Debian's VLC plays RTSP as if it were SAT>IP, which knows no end.
        eventually(lambda: not any(request["state"] == "playing" for request in up.api("requests")[1]), 90)
        self.stop(players.pop(list(starts).index("vlc/rtsp.ts")))
        # As it ends, rtspsrc may cancel its own PAUSE and call that an error, so its status is no guide.
        gstreamer = players.pop(list(starts).index("gst.ts"))
        gstreamer.wait(90)
        self.assertIn("Got EOS", gstreamer.log().split("ERROR")[0])
        for player in players:
            self.assertEnds(player)
        for name in starts:
            with self.subTest(name):
                # A remuxing player may keep back the last frames, which wait for one more that never comes.
                played = frames(self.folder / name)
                self.assertEqual(played[: len(source) - 6], source[:-6])
        self.stop(up.process)
        self.assertLessEqual(up.report()["links"][0]["streams"], 2)
        self.assertEqual(frames(up.folder / "booked.ts"), source)


class Rtsp:
    """A player that does exactly what it is told."""

    def __init__(self, case, url):
        self.url, self.session = url, None
        self.socket = case.enterContext(connect(url))
        self.reader = case.enterContext(self.socket.makefile("rb"))
        self.media = b""

    def read_frame(self):
        _, channel, size = struct.unpack(">cBH", self.reader.read(4))
        frame = self.reader.read(size)
        if channel == 2:
            self.media += frame[12:]
        return channel, frame

    def ask(self, method, *headers):
        lines = [
            f"{method} {self.url} RTSP/1.0",
            "CSeq: 1",
            *headers,
            *([f"Session: {self.session}"] * bool(self.session)),
        ]
        self.socket.sendall("\r\n".join([*lines, "", ""]).encode())
        while self.reader.peek(1)[:1] == b"$":
            self.read_frame()
        reply = "".join(iter(lambda: self.reader.readline().decode().replace("\r\n", "\n") or "\n", "\n"))
        if session := re.search(r"Session: (\w+)", reply):
            self.session = session[1]
        length = re.search(r"Content-Length: (\d+)", reply)
        return reply + (self.reader.read(int(length[1])).decode() if length else "")

    def read_until_goodbye(self):
        reports = 0
        while True:
            channel, frame = self.read_frame()
            reports += channel == 3 and frame[1] == 200
            if channel == 3 and frame[-7] == 203:
                return reports


class Protocols(Case):
    def setUp(self):
        super().setUp()
        self.make_clip(4)
        self.whole = self.prepared()
        self.write_topology(THIN_LINK)
        self.up = Up(self, "--keep-running")

    def test_options_cors_head_and_ssrc_keep_to_the_rfcs(self):
        url = self.up.url("dorm")
        status, _, headers = fetch(url + "/film.ts", "OPTIONS")
        self.assertEqual((status, headers["Allow"]), (204, "GET, HEAD, OPTIONS"))
        for path, status in [
            ("/film.ts", 200),
            ("/film.m3u8", 200),
            ("/none.ts", 404),
            ("/requests/none", 404),
        ]:
            answer = fetch(url + path, "HEAD")
            self.assertEqual((answer[0], answer[2]["Access-Control-Allow-Origin"]), (status, "*"), path)
        players = [Rtsp(self, self.up.url("dorm", "rtsp") + "/film") for _ in range(4)]
        answers = [player.ask("SETUP", "Transport: RTP/AVP/TCP;interleaved=0-1") for player in players]
        sources = [int(re.search(r"ssrc=(\w+)", answer)[1], 16) for answer in answers]
        for half in ({source >> 16 for source in sources}, {source & 0xFFFF for source in sources}):
            self.assertGreater(len(half), 1)

    def test_a_booking_that_is_opened_early_is_not_silent_and_can_be_opened_again(self):
        self.up.api("requests", "POST", {"id": "later", "at": "dorm", "clip": "film", "start": "+10min"})
        self.assertEqual(fetch(self.up.url("dorm") + "/requests/later", "HEAD")[0], 200)
        for _ in range(2):
            with connect(self.up.url("dorm")) as player, player.makefile("rb") as answer:
                player.sendall(b"GET /requests/later HTTP/1.0\r\n\r\n")
                self.assertIn(b" 200 ", answer.readline())
                while answer.readline().strip():
                    pass
                self.assertEqual(answer.read(188)[:3], b"\x47\x1f\xff", "a null packet")

    def test_an_http_1_0_connection_ends_with_its_answer_even_if_it_asks_to_be_kept(self):
        with connect(self.up.url("dorm")) as old, old.makefile("rb") as answer:
            old.sendall(b"GET /film.ts HTTP/1.0\r\nConnection: keep-alive\r\nRange: bytes=0-187\r\n\r\n")
            head, _, body = answer.read().partition(b"\r\n\r\n")
        self.assertIn(b"Connection: close", head)
        self.assertEqual(body, self.whole[:188])

    def test_a_pause_loses_and_repeats_nothing_and_a_seek_begins_at_a_keyframe(self):
        player = Rtsp(self, self.up.url("dorm", "rtsp") + "/film")
        self.assertIn("interleaved=2-3", player.ask("SETUP", "Transport: RTP/AVP/TCP;interleaved=2-3"))
        player.ask("PLAY", "Range: npt=0.000-")
        while len(player.media) < len(self.whole) // 3:
            player.read_frame()
        player.ask("PAUSE")
        eventually(lambda: self.up.api("requests")[1] == [])
        player.ask("PLAY")
        self.assertGreater(player.read_until_goodbye(), 1)
        self.assertEqual(player.media, self.whole)

        player.media = b""
        self.assertRegex(player.ask("PLAY", "Range: npt=2.5-"), r"Range: npt=(1\.9|2\.[0-8])")
        player.read_until_goodbye()
        self.assertTrue(self.whole.endswith(player.media))
        (self.folder / "rest.ts").write_bytes(player.media)
        self.assertEqual(frames(self.folder / "rest.ts"), frames(self.folder / "film.mp4")[50:])

    def test_the_port_behind_a_nat_is_learned_and_no_other_destination_is_heeded(self):
        named, real = self.udp_socket(), self.udp_socket()
        player = Rtsp(self, self.up.url("dorm", "rtsp") + "/film")
        reply = player.ask(
            "SETUP", f"Transport: RTP/AVP;unicast;destination=127.0.0.2;client_port={named.getsockname()[1]}"
        )
        real.sendto(b"\xce\xfa\xed\xfe", ("127.0.0.1", int(re.search(r"server_port=(\d+)", reply)[1])))
        player.ask("OPTIONS")
        player.ask("PLAY")
        self.assertEqual(real.recv(2000)[12:], self.whole[:1316])

    def test_the_playlist_leads_to_the_clip_and_mistakes_are_explained(self):
        base = self.up.url("dorm")
        link = fetch(base + "/clips.m3u")[1].decode().splitlines()[-1]
        self.assertEqual(fetch(link, "HEAD")[2]["Content-Type"], "video/mp2t")
        self.assertEqual(fetch(link)[1], self.whole)
        with connect(base) as old, old.makefile("rb") as answer:
            old.sendall(b"GET /film.ts HTTP/1.0\r\n\r\n")
            self.assertEqual(answer.read().partition(b"\r\n\r\n")[2], self.whole)
        for path, status, words in [
            ("/other.ts", 404, 'no clip "other"'),
            ("/..%2Ffilm.mp4.ts", 404, "no clip"),
            ("/film.ts?delay=5s", 400, "live"),
            ("/film.ts?from=1h", 400, "only"),
            ("/requests/nobody", 404, "no request"),
        ]:
            answer = fetch(base + path)
            self.assertEqual(answer[0], status, path)
            self.assertIn(words, answer[1].decode())


class Handover(Case):
    def test_a_viewer_moves_from_its_patch_to_the_ring_without_a_changed_byte(self):
        self.make_clip(10)
        # Without a reserve the relay keeps no opening, so the newcomer needs a patch.
        self.write_topology(
            THIN_LINK.replace(", reserve: 1", "") + "    requests: [{id: a, at: dorm, clip: film, start: 0}]"
        )
        up = Up(self, "--keep-running")
        eventually(lambda: up.node("dorm")["link"]["bytes"] > 200_000)
        self.assertEqual(fetch(up.url("dorm") + "/film.ts")[1], self.prepared())
        self.stop(up.process)
        link = up.report()["links"][0]
        self.assertEqual(link["streams"], 2)
        self.assertLess(link["bytes"], 1.6 * len(self.prepared()))


class FullLink(Case):
    def test_a_refusal_says_when_and_a_stalled_reader_harms_nobody(self):
        self.make_clip(10, bitrate="8M")
        self.write_topology(
            """
            nodes:
              origin: {role: server}
              dorm: {parent: origin, bandwidth: 2, memory: 0s}
            requests: [{id: booked, at: dorm, clip: film, start: 0}]
        """
        )
        up = Up(self, "--keep-running")
        up.wait_until_playing("booked")
        stalled = self.enterContext(connect(up.url("dorm")))
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 200_000)
        stalled.sendall(b"GET /film.ts HTTP/1.1\r\n\r\n")
        eventually(lambda: up.node("dorm")["viewers"] == 2)

        status, why, headers = fetch(up.url("dorm") + "/film.ts")
        self.assertEqual(status, 503)
        self.assertIn("the link into dorm has no bandwidth left (2 streams)", why.decode())
        self.assertIn(int(headers["Retry-After"]), range(1, 12))

        eventually(lambda: up.request("booked")["state"] == "ended")
        eventually(lambda: up.node("dorm")["viewers"] == 0)
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.assertTrue(stalled.makefile("rb").read().partition(b"\r\n\r\n")[2] == self.prepared())
        self.stop(up.process)
        relay = up.report()["relays"][0]
        self.assertLessEqual(relay["peak_bytes"], relay["planned_bytes"])


if __name__ == "__main__":
    main()
