"""`dmcast up`: the whole product on loopback."""
import os
import signal
import socket
import stat

from harness import BIN, FFMPEG, Case, Up, eventually, frames, is_alive, main

TWO_LEVELS = """
    nodes:
      origin: {role: server, address: "origin.example:7410"}
      core: {parent: origin, bandwidth: 1}
      east: {parent: core, bandwidth: 2}
      west: {parent: core, bandwidth: 1}
    requests:
      - {id: a, at: east, clip: film, start: 0s}
      - {id: b, at: east, clip: film, start: 0s}
      - {id: c, at: east, clip: film, start: 3s}
      - {id: d, at: west, clip: film, start: 0.5s}
      - {id: e, at: west, clip: film, start: 2s}
      - {id: f, at: core, clip: film, start: 1s}
      - {id: g, at: origin, clip: film, start: 1.5s}
"""


class Booked(Case):
    def test_every_viewer_gets_the_source_within_the_plan(self):
        source = self.make_clip(5)
        self.write_topology(TWO_LEVELS)
        up = Up(self)
        self.assertEqual(stat.S_IMODE((up.folder / "cluster.json").stat().st_mode), 0o600)
        report = up.report()
        self.assertEqual(frames(up.folder / "e.ts"), frames(source))
        self.assertGreaterEqual(len(frames(up.folder / "e.ts", "a")), len(frames(source, "a")))
        whole = self.prepared()
        for request in report["requests"]:
            self.assertEqual((up.folder / f"{request['id']}.ts").read_bytes(), whole)
            self.assertTrue(request["digest_matches"])
        self.assertEqual(
            [(link["to"], link["streams"], link["planned_streams"]) for link in report["links"]],
            [("core", 1, 1), ("east", 2, 2), ("west", 1, 1)],
        )
        for link in report["links"]:
            self.assertAlmostEqual(link["bytes"] / link["planned_bytes"], 1, delta=0.03)
        for relay in report["relays"]:
            self.assertTrue(0 < relay["peak_bytes"] <= relay["planned_bytes"], relay)


class Figure7(Case):
    def test_each_relay_holds_half_of_the_buffer(self):
        self.make_clip(32)
        requests = "".join(
            f"\n              - {{at: hub, clip: film, start: {start}s}}" for start in (0, 5, 12, 22, 26, 30)
        )
        self.write_topology(
            """
            objective: max-memory
            nodes:
              origin: {role: server}
              upper: {parent: origin, bandwidth: 2, latency: 100ms}
              hub: {parent: upper, bandwidth: 4, latency: 100ms}
            requests:"""
            + requests
        )
        upper, hub = Up(self).report()["relays"]
        self.assertEqual((upper["planned_buffer_s"], hub["planned_buffer_s"]), (10, 10))
        self.assertAlmostEqual(
            upper["peak_bytes"] / (upper["peak_bytes"] + hub["peak_bytes"]), 0.5, delta=0.1
        )


class Pushes(Case):
    def test_ffmpeg_and_gstreamer_play_pushed_rtp_and_bare_ts_fits_the_mtu(self):
        source = self.make_clip(4)
        ffmpeg_port, gstreamer_port, bare = self.free_udp_port(), self.free_udp_port(), self.udp_socket()
        self.write_topology(
            f"""
            mtu: 1280
            nodes:
              origin: {{role: server}}
              dorm: {{parent: origin, bandwidth: 1}}
            requests:
              - {{at: dorm, clip: film, start: 2s, to: "rtp://127.0.0.1:{ffmpeg_port}"}}
              - {{at: dorm, clip: film, start: 2s, to: "rtp://localhost:{gstreamer_port}"}}
              - {{at: dorm, clip: film, start: 0s, to: "udp://127.0.0.1:{bare.getsockname()[1]}"}}
        """
        )
        # Given an rtp:// URL in place of a description, ffmpeg spends the first packet on learning its type.
        (self.folder / "push.sdp").write_text(f"v=0\nc=IN IP4 127.0.0.1\nm=video {ffmpeg_port} RTP/AVP 33\n")
        ffmpeg = self.start(
            "ffmpeg",
            *FFMPEG,
            "-protocol_whitelist",
            "file,rtp,udp",
            "-i",
            "push.sdp",
            "-frames:v",
            90,
            "-c",
            "copy",
            "ffmpeg.ts",
        )
        gstreamer = self.start(
            "gstreamer",
            "gst-launch-1.0",
            "-e",
            "udpsrc",
            "address=127.0.0.1",
            f"port={gstreamer_port}",
            "!",
            "application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T",
            "!",
            "rtpjitterbuffer",
            "!",
            "rtpmp2tdepay",
            "!",
            "filesink",
            "location=gstreamer.ts",
        )
        eventually(lambda: "PLAYING" in gstreamer.log())
        Up(self).report()
        gstreamer.send_signal(signal.SIGINT)
        self.assertEnds(gstreamer)
        self.assertEnds(ffmpeg)
        self.assertEqual(frames(self.folder / "gstreamer.ts"), frames(source))
        self.assertEqual(frames(self.folder / "ffmpeg.ts")[:85], frames(source)[:85])
        self.assertEqual(len(bare.recv(2000)), 6 * 188)


class Mishaps(Case):
    def setUp(self):
        super().setUp()
        self.make_clip(6)
        self.write_topology(TWO_LEVELS)

    def test_ctrl_c_fails_the_run_and_leaves_no_process(self):
        up = Up(self)
        up.wait_until_playing("a")
        up.process.send_signal(signal.SIGINT)
        self.assertFalse(up.report(status=1)["whole"])
        self.assertIn("interrupted", up.process.log())

    def test_a_relay_that_dies_is_named_and_costs_only_its_own_viewers(self):
        up = Up(self)
        up.wait_until_playing("d")
        up.kill("west")
        report = up.report(status=1)
        self.assertIn("west has died", up.process.log())
        self.assertEqual(
            [request["id"] for request in report["requests"] if not request["whole"]], ["d", "e"]
        )

    def test_a_planner_that_dies_costs_nothing(self):
        up = Up(self)
        up.wait_until_playing("a")
        os.kill(up.info["planner_pid"], signal.SIGKILL)
        self.assertTrue(up.report()["whole"])
        self.assertIn("the planner has died", up.process.log())

    def test_a_cache_entry_that_is_emptied_while_it_plays_is_made_again(self):
        up = Up(self)
        up.wait_until_playing("a")
        (entry,) = self.folder.glob("cache/dmcast/*.clip")
        os.truncate(entry, 0)
        report = up.report()
        self.assertTrue(all(request["digest_matches"] for request in report["requests"]))
        self.assertIn("its cache entry can no longer be read", (up.folder / "origin.log").read_text())

    def test_no_daemon_outlives_a_killed_up(self):
        up = Up(self)
        up.process.kill()
        eventually(lambda: not any(is_alive(node["pid"]) for node in up.info["nodes"].values()))


class ClipMishaps(Case):
    def test_a_booking_that_has_not_begun_gets_the_file_that_replaces_its_own(self):
        self.make_clip(6)
        self.make_clip(2, "new.mp4")
        self.write_topology(
            "nodes: {origin: {role: server}}\nrequests: [{id: a, at: origin, clip: film, start: 6s}]"
        )
        up = Up(self)
        eventually(lambda: "starts in" in (up.folder / "a.client.log").read_text())
        os.replace(self.folder / "new.mp4", self.folder / "film.mp4")
        self.assertEqual(self.dmcast("reload", "--cluster", up.folder).returncode, 0)
        self.assertTrue(up.report()["whole"])
        self.assertEqual((up.folder / "a.ts").read_bytes(), self.prepared())

    def test_a_booking_that_is_cancelled_before_it_begins_says_so(self):
        self.make_clip(1)
        self.write_topology(
            "nodes: {origin: {role: server}}\nrequests: [{id: a, at: origin, clip: film, start: 1h}]"
        )
        up = Up(self, "--keep-running")
        log = up.folder / "a.client.log"
        eventually(lambda: "starts in" in log.read_text())
        self.assertEqual(up.api("requests/a", "DELETE")[0], 204)
        eventually(lambda: "the request was cancelled" in log.read_text())

    def test_a_bad_clip_is_given_as_the_cause_and_the_others_play(self):
        self.make_clip(1)
        (self.folder / "empty.mp4").touch()
        self.write_topology(
            "nodes: {origin: {role: server}}\n"
            "requests: [{id: a, at: origin, clip: film, start: 0}, {id: b, at: origin, clip: bad, start: 1}]",
            clips="{film: {file: film.mp4}, bad: {file: empty.mp4}}",
        )
        requests = {request["id"]: request for request in Up(self).report(status=2)["requests"]}
        self.assertTrue(requests["a"]["whole"])
        self.assertIn("it is empty", requests["b"]["trouble"])


class Refusals(Case):
    def assertRefused(self, status, words, *flags):
        run = self.dmcast("up", "topology.yaml", *flags)
        self.assertEqual(run.returncode, status, run.stderr)
        self.assertIn(words, run.stderr)

    def test_a_port_in_use(self):
        self.make_clip(1)
        self.write_topology(TWO_LEVELS)
        with socket.create_server(("127.0.0.1", 0)) as taken:
            self.assertRefused(1, "the port is in use", "--api", f"127.0.0.1:{taken.getsockname()[1]}")

    def test_a_recording_that_would_overwrite_its_source(self):
        source = self.make_clip(1, "a.ts").read_bytes()
        self.write_topology(TWO_LEVELS, clips="{film: {file: a.ts}}")
        self.assertRefused(2, "would overwrite", "--out", ".")
        self.assertEqual((self.folder / "a.ts").read_bytes(), source)

    def test_a_folder_that_another_run_is_using(self):
        self.make_clip(1)
        self.write_topology("nodes: {origin: {role: server}}")
        up = Up(self, "--keep-running")
        self.assertRefused(2, "is using", "--out", up.folder)
        self.assertEqual(up.api("status")[0], 200)

    def test_no_plan(self):
        self.make_clip(5)
        self.write_topology(TWO_LEVELS.replace("core, bandwidth: 1}", "core, bandwidth: 1, memory: 1s}"))
        self.assertRefused(3, "west")

    def test_a_clip_for_planning_only(self):
        self.write_topology(TWO_LEVELS, clips="{film: {}}")
        self.assertRefused(2, "for planning only")

    def test_one_bad_clip_does_not_stop_the_other(self):
        self.make_clip(2)
        (self.folder / "bad.mp4").write_text("not a video")
        self.write_topology(
            """
            nodes: {origin: {role: server}}
            requests:
              - {id: good, at: origin, clip: film, start: 0}
              - {id: bad, at: origin, clip: bad, start: 0}
        """,
            clips="{film: {file: film.mp4}, bad: {file: bad.mp4}}",
        )
        self.assertRefused(2, "bad.mp4", "--out", "out")
        self.assertEqual((self.folder / "out/good.ts").read_bytes(), self.prepared())

    def test_every_program_explains_itself(self):
        for program in (path.name for path in BIN.iterdir()):
            self.assertIn("Examples:", self.dmcast("--help", program=program).stdout)
            self.assertRegex(self.dmcast("--version", program=program).stdout, rf"^{program} \d+\.\d+")
            self.assertEqual(self.dmcast("--nonsense", program=program).returncode, 2)
            self.assertEqual(self.dmcast(program=program).returncode, 2)


if __name__ == "__main__":
    main()
