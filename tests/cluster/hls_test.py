"""HLS, held against RFC 8216 and played by the players that people have."""
import json
import os
import subprocess

from browser import Browser
from films import SUBTITLE, broadcast, make_film
from harness import FFMPEG, ROOT, Case, Deployment, Up, eventually, fetch, frames, main
from playlist_rules import Master, Media, check_segment
from web_players import START_PLAYER, serve_players

HELD = "nodes: {origin: {role: server}, dorm: {parent: origin, memory: 64MiB, hold: [film, plain]}}"
CLIPS = "{film: {file: film.mkv}, plain: {file: plain.mp4}}"


def start_with_held_films(case):
    make_film(case.folder / "film.mkv", 40)
    case.make_clip(40, "plain.mp4", "200k")
    case.write_topology(HELD, CLIPS)
    url = Up(case, "--keep-running").url("dorm")
    eventually(lambda: all(clip["held"] for clip in json.loads(fetch(url + "/clips.json")[1])["clips"]))
    return url


def probe(data, entries):
    done = subprocess.run(
        ["ffprobe", "-v", "error", "-show_entries", entries, "-of", "json", "-"],
        input=data,
        capture_output=True,
        check=True,
    )
    return json.loads(done.stdout)


class HlsPlaylists(Case):
    def test_a_stored_clip_keeps_to_the_rfc_and_gives_the_sources_frames(self):
        url = start_with_held_films(self)
        plain = Media(Master(url + "/plain.m3u8").variant["URI"])
        self.assertEqual(b"".join(fetch(uri)[1] for uri, _ in plain.segments), self.prepared("plain.mp4"))

        master = Master(url + "/film.m3u8")
        self.assertEqual(
            [(one["LANGUAGE"], one["DEFAULT"]) for one in master.of("AUDIO")], [("en", "YES"), ("fr", "NO")]
        )
        self.assertRegex(master.variant["CODECS"], r"^avc1\.\w{6},mp4a\.40\.2$")
        self.assertEqual(master.variant["RESOLUTION"], "256x144")
        rates = []
        for entry, pid in zip([master.variant, *master.of("AUDIO")], [0x100, 0x101, 0x102]):
            media = Media(entry["URI"])
            self.assertAlmostEqual(media.length, 40, delta=0.6)
            bodies = [fetch(uri)[1] for uri, _ in media.segments]
            self.assertEqual(
                {frozenset(check_segment(body)) for body in bodies}, {frozenset({0, 0x1000, pid})}
            )
            self.assertEqual(len(probe(bodies[3], "stream=index")["streams"]), 1)
            rates.append(max(8 * len(body) / length for body, (_, length) in zip(bodies, media.segments)))
        self.assertGreaterEqual(int(master.variant["BANDWIDTH"]), rates[0] + max(rates[1:]))

        picture = Media(master.variant["URI"])
        packets = probe(fetch(picture.segments[10][0])[1], "packet=pts,flags")["packets"]
        self.assertEqual(packets[0]["flags"][0], "K")
        (subtitles,) = master.of("SUBTITLES")
        text = fetch(Media(subtitles["URI"]).segments[0][0])[1].decode()
        self.assertIn(f"00:00:20.000 --> 00:00:24.000\n{SUBTITLE}", text)
        zero = int(text.split("MPEGTS:")[1].split(",")[0])
        self.assertAlmostEqual((packets[0]["pts"] - zero) / 90000, 20, delta=0.05)
        for name, file in [("film", "film.mkv"), ("plain", "plain.mp4")]:
            self.assertEqual(frames(f"{url}/{name}.m3u8"), frames(self.folder / file))

    def test_a_live_clip_slides_and_has_its_languages_and_iptv_players_get_its_tags(self):
        film, port = make_film(self.folder / "film.mkv", 30), self.free_udp_port()
        self.write_topology(
            """
            guide: "http://guide.example/tv.xml"
            nodes: {origin: {role: server}, dorm: {parent: origin, bandwidth: 1}}
        """,
            json.dumps(
                {
                    "news": {
                        "live": f"udp://127.0.0.1:{port}",
                        "keep": "2h",
                        "title": 'The "News"',
                        "group": "World",
                        "guide_id": "news.example",
                        "logo": "http://guide.example/n.png",
                    }
                }
            ),
        )
        url = Up(self, "--keep-running").url("dorm")
        self.assertEqual(
            fetch(url + "/clips.m3u")[1].decode().splitlines(),
            [
                '#EXTM3U x-tvg-url="http://guide.example/tv.xml"',
                '#EXTINF:-1 tvg-id="news.example" tvg-logo="http://guide.example/n.png" group-title="World" '
                'catchup="shift" catchup-days="1",The "News"',
                url + "/news.ts",
            ],
        )
        broadcast(self, film, port)
        master = Master(url + "/news.m3u8")
        self.assertEqual([one["LANGUAGE"] for one in master.of("AUDIO")], ["eng", "fre"])
        before = Media(master.variant["URI"])
        self.assertIn("EXT-X-PROGRAM-DATE-TIME", before.tags)
        after = eventually(lambda: (now := Media(master.variant["URI"])).segments != before.segments and now)
        after.check_follows(before)
        (self.folder / "live.ts").write_bytes(b"".join(fetch(uri)[1] for uri, _ in after.segments))
        shown, source = frames(self.folder / "live.ts"), frames(film)
        places = [source.index(frame) if frame in source else None for frame in shown]
        self.assertEqual(places, [(places[0] + count) % len(source) for count in range(len(places))])


class HlsAccess(Case):
    def test_signed_links_and_the_limit_of_viewers_hold(self):
        self.make_clip(20, bitrate="200k")
        self.write_topology("nodes: {origin: {role: server}}")
        cluster = Deployment(self)
        cluster.start_planner()
        cluster.start_node("origin", "--signed-links", "--max-viewers", "1")
        cluster.wait_until_ready()
        url = cluster.node("origin")["http"]
        for path in ["/film.m3u8", "/clips.json"]:
            self.assertEqual(fetch(url + path)[0], 403)
        page = self.dmcast("link", url + "/", "--secret-file", cluster.secret).stdout.strip()
        (clip,) = json.loads(fetch(page.replace("/?", "/clips.json?"))[1])["clips"]
        self.assertEqual(fetch(page.replace("/?", "/film.m3u8?"))[0], 403)

        playlist = Master(f"{url}/{clip['url']}").variant["URI"]
        segment = Media(playlist).segments[0][0]
        self.assertEqual(fetch(segment)[0], 200)
        eventually(lambda: cluster.node("origin")["viewers"] == 1)
        for link in [clip["url"], clip["url"].replace(".m3u8", ".ts")]:
            self.assertEqual(fetch(f"{url}/{link}")[:2], (503, b"this node takes 1 HTTP viewers\n"))
        self.assertEqual(fetch(segment.replace("/hls/", "/hls/0"))[0], 403)
        self.assertEqual(fetch(playlist.replace("all/list.m3u8", "viewer/state"), "DELETE")[0], 204)
        self.assertEqual(fetch(f"{url}/{clip['url']}")[0], 200)


class HlsPlayers(Case):
    """Each plays a film that has renditions and one that has none, from 30 s in."""

    def test_ffmpeg_mpv_vlc_and_gstreamer_play_and_seek(self):
        url = start_with_held_films(self)
        for name, file in [("film", "film.mkv"), ("plain", "plain.mp4")]:
            link, source = f"{url}/{name}.m3u8", frames(self.folder / file)
            out = self.folder / "out.y4m"
            commands = {
                "ffmpeg": [
                    *FFMPEG,
                    "-ss",
                    "30",
                    "-i",
                    link,
                    "-map",
                    "0:v:0",
                    "-fps_mode",
                    "passthrough",
                    out,
                ],
                "mpv": [
                    "mpv",
                    "--no-config",
                    "--really-quiet",
                    "--start=30",
                    "--no-audio",
                    "--sid=no",
                    f"--o={out}",
                    link,
                ],
                "gstreamer": ["/usr/bin/python3", ROOT / "tests/cluster/gstreamer_seek.py", link, 30, out],
            }
            for player, command in commands.items():
                with self.subTest(player=player, clip=name):
                    self.assertEnds(self.start(player, *command))
                    self.assertShows(frames(out), source)
            with self.subTest(player="vlc", clip=name):
                self.assertShows(self.frames_from_vlc(link), source)

    def assertShows(self, shown, source):
        self.assertIn(shown[-1], source[-10:])
        self.assertAlmostEqual(len(source) - source.index(shown[5]), 245, delta=60)
        self.assertIn("".join(shown[5:-5]), "".join(source))

    def frames_from_vlc(self, link):
        folder = self.folder / "vlc"
        folder.mkdir(exist_ok=True)
        self.folder.chmod(0o755)
        folder.chmod(0o777)
        self.assertEnds(
            self.start(
                "vlc",
                *as_other_than_root(),
                "vlc",
                "-I",
                "dummy",
                "--play-and-exit",
                "--no-sout-spu",
                "--start-time=30",
                link,
                "--sout",
                f"#std{{access=file,mux=ts,dst={folder}/out.ts}}",
                env={**self.environment, "HOME": str(folder)},
            )
        )
        return frames(folder / "out.ts")


def as_other_than_root():
    """VLC will not run as root."""
    return ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] if os.geteuid() == 0 else []


class HlsInBrowsers(Case):
    def test_hls_js_and_shaka_play_and_seek_with_their_default_settings(self):
        url, browser = start_with_held_films(self), Browser(self)
        page = serve_players(self)
        for player, name in [(player, name) for player in START_PLAYER for name in ["film", "plain"]]:
            with self.subTest(player=player, clip=name):
                browser.open(page)
                browser.evaluate(
                    f"((url) => {{ window.errors = []; {START_PLAYER[player]} }})(arguments[0])",
                    f"{url}/{name}.m3u8",
                )
                for position in [0, 30]:
                    browser.evaluate(f"video.currentTime = {position}" if position else "0")
                    eventually(
                        lambda: browser.evaluate(f"errors.length || video.currentTime > {position} + 1.5")
                    )
                    self.assertEqual(browser.evaluate("errors"), [])
                self.assertAlmostEqual(browser.evaluate("video.duration"), 40, delta=1)
                self.assertTrue(
                    browser.evaluate("video.webkitAudioDecodedByteCount > 0 && video.videoWidth > 0")
                )


if __name__ == "__main__":
    main()
