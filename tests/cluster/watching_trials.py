"""Trials of watching in a browser that are too long for the tests. scripts/check-watching runs them."""
import json
import os
import re
import time
import urllib.parse

from browser import Browser
from films import make_film
from harness import BIN, Case, Cluster, Up, eventually, fetch, main
from web_players import START_PLAYER, serve_players

# Adds a video element of its own, and counts its stalls once it has begun.
WATCH = """((url) => {
  const video = Object.assign(document.createElement("video"), {autoplay: true, muted: true});
  const errors = [];
  document.body.append(video);
  video.onwaiting = () => video.played.length > 0 && errors.push(`stalled at ${video.currentTime}`);
  (window.watchers ??= []).push({video, errors});
  %s
})(arguments[0])""" % START_PLAYER[
    "hls.js"
].replace(
    "window.player", "const player"
)


class ThinLink(Case):
    def test_hls_js_plays_five_minutes_and_five_who_follow_share_its_stream(self):
        make_film(self.folder / "film.mkv", 420)
        self.write_topology(
            "nodes: {origin: {role: server}, dorm: {parent: origin, bandwidth: 1, memory: 10min}}",
            "{film: {file: film.mkv}}",
        )
        up, browser = Up(self, "--keep-running"), Browser(self)
        browser.open(serve_players(self))
        began = time.monotonic()
        for follower in range(6):
            browser.evaluate(WATCH, up.url("dorm") + "/film.m3u8")
            eventually(lambda: browser.evaluate("watchers.at(-1).video.currentTime") > 0)
            print(f"viewer {follower + 1} began after {time.monotonic() - began:.1f} s")
            eventually(lambda: browser.evaluate("watchers.at(-1).video.currentTime") > 5 + 3 * follower)
            began = time.monotonic()
        eventually(lambda: browser.evaluate("watchers[0].video.currentTime") > 300, 300)
        self.assertEqual(browser.evaluate("watchers.map(({errors}) => errors)"), [[]] * 6)
        self.assertEqual(up.node("dorm")["viewers"], 6)
        self.stop(up.process)
        carried, whole = up.report()["links"][0]["bytes"], len(self.prepared("film.mkv"))
        print(f"the link carried {420 * carried / whole:.0f} s of the film")
        self.assertLess(carried, whole * 360 / 420, "more than the first viewer has been sent")


class Folder(Case):
    def test_the_page_plays_every_video_of_a_folder_and_seeks_in_the_longest(self):
        out = self.folder / "out"
        up = self.start("up", BIN / "dmcast", "up", os.environ["DMCAST_FOLDER"], "--out", out)
        page = eventually(lambda: re.search(r"Viewers: +(\S+)", up.log()), 90)[1]

        def clips():
            return json.loads(fetch(page + "clips.json")[1])["clips"]

        status = Cluster(self, out)
        eventually(
            lambda: clips()
            and not any("preparing" in c or not c["playable"] for c in status.api("clips")[1]),
            900,
        )
        browser = Browser(self)
        for clip in sorted(clips(), key=lambda clip: clip["duration_s"]):
            with self.subTest(clip["name"]):
                browser.open("about:blank")
                browser.open(f"{page}#{urllib.parse.urlencode({'watch': clip['name']})}")
                eventually(lambda: browser.evaluate("video.ended || video.currentTime > 1.5"))
                decoded = "[video.webkitVideoDecodedByteCount, video.webkitAudioDecodedByteCount]"
                picture, sound = browser.evaluate(decoded)
                print(f"{clip['name']}: decoded {picture} bytes of picture and {sound} of sound")
                self.assertGreater(picture + sound, 0)
                self.assertEqual(browser.texts("#wait"), [""])
        late = clip["duration_s"] * 0.8
        browser.evaluate(f"video.currentTime = {late}")
        eventually(lambda: browser.evaluate("!video.seeking && video.currentTime") > late + 0.5)
        self.assertEqual(browser.errors(), [])


if __name__ == "__main__":
    main()
