"""Live sources."""
import signal

from harness import BIN, FFMPEG, Case, Up, eventually, frames, main


def start_source(case, port, clip="film.mp4"):
    return case.start(
        "source",
        *FFMPEG,
        "-re",
        "-stream_loop",
        20,
        "-i",
        clip,
        "-c",
        "copy",
        "-f",
        "mpegts",
        f"udp://127.0.0.1:{port}?pkt_size=1316",
    )


class Live(Case):
    def test_viewers_at_two_delays_share_a_stream_and_outlast_a_restart_of_the_source(self):
        first, second = set(frames(self.make_clip(3))), set(frames(self.make_clip(3, "other.mp4", "2M")))
        port = self.free_udp_port()
        self.write_topology(
            """
            nodes: {origin: {role: server}, dorm: {parent: origin, bandwidth: 1}}
            requests:
              - {id: near, at: dorm, clip: channel, delay: 1s}
              - {id: far, at: dorm, clip: channel, delay: 3s}
        """,
            clips=f"{{channel: {{live: 'udp://127.0.0.1:{port}'}}}}",
        )
        up = Up(self)
        source = start_source(self, port)
        far = up.folder / "far.ts"
        eventually(lambda: far.exists() and far.stat().st_size > 100_000)
        self.stop(source)
        start_source(self, port, "other.mp4")
        size = (up.folder / "near.ts").stat().st_size
        eventually(lambda: far.stat().st_size > size + 600_000)
        up.process.send_signal(signal.SIGINT)
        self.assertEqual(up.report()["links"][0]["streams"], 1)
        shown = frames(far)
        self.assertIn(shown[0], first)
        self.assertIn(shown[-10], second)

    def test_a_plain_delay_is_one_command(self):
        self.make_clip(3)
        port, player = self.free_udp_port(), self.udp_socket()
        delay = self.start(
            "delay",
            BIN / "dmcast",
            "delay",
            f"udp://127.0.0.1:{port}",
            "--by",
            "1s",
            "--to",
            f"udp://127.0.0.1:{player.getsockname()[1]}",
        )
        start_source(self, port)
        (self.folder / "delayed.ts").write_bytes(b"".join(player.recv(2000) for _ in range(200)))
        self.assertIn(frames(self.folder / "delayed.ts")[0], frames(self.folder / "film.mp4"))
        delay.send_signal(signal.SIGINT)
        self.assertEnds(delay)

    def test_a_delay_that_can_never_work_is_refused(self):
        for source, cause in ("upd://127.0.0.1:5000", "cannot be upd://"), ("udp://@:9", "go round for ever"):
            run = self.dmcast("delay", source, "--by", "1s", "--to", "udp://127.0.0.1:9")
            self.assertEqual(run.returncode, 2)
            self.assertIn(cause, run.stderr)


if __name__ == "__main__":
    main()
