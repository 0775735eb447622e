"""The viewers' page, in a real browser."""
import json
import shutil

from browser import ENTER, RIGHT, Browser
from films import SUBTITLE, broadcast, make_film
from harness import Case, Up, eventually, fetch, main

MARKUP = "<img src=x onerror=alert(1)> & 100% #1"
TAB = "\ue004"
PITCH = """(() => {
  if (!window.analyser) {
    const context = new AudioContext();
    window.analyser = context.createAnalyser();
    context.createMediaElementSource(video).connect(analyser);
  }
  const levels = new Uint8Array(analyser.frequencyBinCount);
  analyser.getByteFrequencyData(levels);
  return levels.indexOf(Math.max(...levels)) * analyser.context.sampleRate / analyser.fftSize;
})()"""
CUES = """[...video.textTracks].filter((track) => track.mode === "showing").flatMap(
            (track) => [...(track.cues ?? [])].map((cue) => [cue.text, cue.startTime]))"""


def clips(url):
    return {clip["name"]: clip for clip in json.loads(fetch(url + "/clips.json")[1])["clips"]}


def wait_until_past(browser, seconds):
    eventually(lambda: browser.evaluate("!video.seeking && video.currentTime") > seconds)


class Page(Case):
    def setUp(self):
        super().setUp()
        self.browser = Browser(self)

    def tearDown(self):
        self.assertEqual(self.browser.errors(), [])

    def test_browsing_languages_subtitles_and_resuming_at_phone_width(self):
        film = make_film(self.folder / "videos/Films/Amélie (2001)/Amélie (2001).mkv", 60)
        self.make_clip(4, "short.mp4", "200k")
        (self.folder / "videos/Show").mkdir()
        for name in ["Show/Show S01E10", "Show/Show S01E02", MARKUP]:
            shutil.copy(self.folder / "short.mp4", self.folder / f"videos/{name}.mp4")
        self.write_topology(
            """
            library: [{folder: videos}]
            nodes: {origin: {role: server}, dorm: {parent: origin, memory: 64MiB, hold: ["Films/*"]}}
        """,
            "{}",
        )
        browser, url = self.browser, Up(self, "--keep-running").url("dorm")
        eventually(lambda: [clip["ready"] for clip in clips(url).values()] == [True] * 4, 60)
        eventually(lambda: clips(url)[f"Films/{film.stem}/{film.stem}"]["held"])
        browser.resize(360, 740)
        browser.open(url)
        browser.find(".card", "onerror")
        eventually(
            lambda: browser.evaluate(
                "[...document.querySelectorAll('.card img')].every((i) => i.naturalWidth)"
            )
        )
        self.assertEqual(browser.evaluate("document.documentElement.scrollWidth"), 360)
        browser.click(".card", "onerror")
        wait_until_past(browser, 0.5)
        browser.click("#home")
        browser.click(".card", "Show")
        browser.click(".card", "S1 E2")
        browser.click("#next")
        browser.find("#facts", "S1 E10")

        browser.press("/amelie")
        browser.find(".card", "Plays without the link")
        self.assertEqual(browser.texts(".card strong"), ["Amélie"])
        browser.press(TAB + ENTER)
        wait_until_past(browser, 0.5)
        eventually(lambda: abs(browser.evaluate(PITCH) - 400) < 50)
        browser.choose("#sounds", "French")
        eventually(lambda: abs(browser.evaluate(PITCH) - 1600) < 50)
        browser.choose("#subtitles", "French")
        ((text, begins),) = eventually(lambda: browser.evaluate(CUES))
        self.assertEqual(text, SUBTITLE)
        self.assertAlmostEqual(begins - browser.evaluate("video.buffered.start(0)"), 20, delta=0.15)

        browser.click("#title")
        browser.press(RIGHT * 3)
        wait_until_past(browser, 31)
        browser.open(url)
        browser.find("h2", "Continue watching")
        browser.click(".card", "Amélie")
        eventually(lambda: browser.evaluate("video.played.length") == 1)
        self.assertAlmostEqual(browser.evaluate("video.played.start(0)"), 34, delta=4)
        self.assertEqual(browser.texts("#controls option:checked"), ["French", "French"])
        foreign = browser.evaluate("performance.getEntriesByType('resource').map((e) => e.name)")
        self.assertEqual([name for name in foreign if not name.startswith((url, "blob:", "data:"))], [])

    def test_it_waits_in_plain_words_while_the_link_is_full_and_then_plays_live(self):
        film, port = make_film(self.folder / "film.mkv", 120), self.free_udp_port()
        self.write_topology(
            "nodes: {origin: {role: server}, dorm: {parent: origin, bandwidth: 1}}",
            f"{{film: {{file: film.mkv}}, news: {{live: 'udp://127.0.0.1:{port}'}}}}",
        )
        browser, up = self.browser, Up(self, "--keep-running")
        broadcast(self, film, port)
        other = self.start("other", "curl", "-so", "/dev/null", up.url("dorm") + "/film.ts")
        eventually(lambda: up.node("dorm")["viewers"] == 1)
        browser.open(up.url("dorm"))
        browser.click(".card", "news")
        browser.find("#wait", "The link is full")
        self.assertRegex(browser.texts("#wait")[0], "starts by itself when there is room, in about [12] min")
        self.stop(other)
        eventually(lambda: browser.evaluate("video.getVideoPlaybackQuality().totalVideoFrames") > 50, 60)
        self.assertEqual(browser.texts("#wait"), [""])

        # Leaving the page frees the link sooner than silence would.
        browser.click("#home")
        eventually(lambda: up.node("dorm")["viewers"] == 0, 8)


if __name__ == "__main__":
    main()
