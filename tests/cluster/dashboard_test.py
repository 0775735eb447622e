"""The dashboard, in a real browser."""
import json
import shutil
import subprocess

from browser import DOWN, END, ENTER, HOME, LEFT, RIGHT, Browser
from harness import BIN, ROOT, Case, Deployment, Up, eventually, fetch, main

MARKUP = "<img src=x onerror=alert(1)>"
SIZED = "{film: {duration: 1h, bitrate: 4Mbit/s}}"


def sign_in(browser, cluster):
    browser.open(f"{cluster.info['api']}/#token={cluster.info['token']}")
    browser.find(".node")


def skip_without_player(case, cluster):
    if not fetch(cluster.info["api"] + "/dashboard/hls.js")[1]:
        case.skipTest("dmcast was built without npm, and so without the player")


def watch(browser, clip, node):
    """Returns once the video's time has advanced, and pictures have been decoded."""
    browser.choose("#watch-at", node)
    browser.click("#clips button", clip)
    browser.find("#watch-note", f"Playing {clip} from {node}")
    began = browser.evaluate("video.currentTime")
    eventually(lambda: browser.evaluate("video.currentTime") > began + 1)
    eventually(lambda: browser.evaluate("video.getVideoPlaybackQuality().totalVideoFrames") > 10)


class Dashboard(Case):
    def setUp(self):
        super().setUp()
        self.browser = Browser(self)
        self.make_clip(30, bitrate="300k")
        self.write_topology("""
            nodes:
              origin: {role: server}
              core: {parent: origin, bandwidth: 1}
              dorm: {parent: core}
        """, json.dumps({"film": {"file": "film.mp4"}, MARKUP: {"file": "film.mp4"}}))

    def tearDown(self):
        self.assertEqual(self.browser.errors(), [])

    def test_booking_watching_and_a_killed_relay(self):
        browser, cluster = self.browser, Up(self, "--keep-running")
        browser.open(eventually(lambda: cluster.process.log().partition("Dashboard: ")[2].split())[0])
        browser.find("#health", "Healthy")
        self.assertEqual(browser.evaluate("location.href"), cluster.info["api"] + "/")
        browser.find("#clips button", MARKUP)
        self.assertEqual(browser.texts("main img"), [])

        browser.choose("#book-at", "dorm")
        browser.choose("#book-start", "In 1 hour")
        browser.type("#book-id", "seminar" + ENTER)
        browser.find("#requests tr", "seminarfilmdorm")
        self.assertAlmostEqual(cluster.request("seminar")["start_s"], 3630, delta=60)
        browser.click("#requests button", "Cancel")
        browser.confirm()
        browser.find("#no-requests")
        self.assertEqual(cluster.api("requests")[1], [])

        skip_without_player(self, cluster)
        watch(browser, MARKUP, "dorm")
        browser.find("#rings-title", "Rings at dorm")
        browser.find(".lane .viewer")
        cursor = "parseFloat(document.querySelector('.lane .viewer').style.getPropertyValue('--at'))"
        first = browser.evaluate(cursor)
        eventually(lambda: browser.evaluate(cursor) > first)
        browser.find(".node", "1 of 1 stream")

        cluster.kill("dorm")
        browser.find(".node.bad", "dorm")
        browser.find("#trouble li", "Downdorm: ")
        browser.find("#watch-note", "cannot reach")
        fetched = browser.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
        self.assertEqual([url for url in fetched if not url.startswith("http://127.0.0.1:")], [])

    def test_signed_links_a_refusal_and_a_build_without_the_player(self):
        browser, cluster = self.browser, Deployment(self)
        cluster.start_planner()
        for name in ("origin", "core", "dorm"):
            cluster.start_node(name, "--signed-links")
        cluster.wait_until_ready()
        sign_in(browser, cluster)
        browser.evaluate("void (window.kept = window.Hls, window.Hls = undefined)")
        browser.evaluate("void (HTMLMediaElement.prototype.canPlayType = () => '')")
        browser.click("#clips button", "film")
        browser.find("#watch-note", "built without hls.js")
        probe = ["ffprobe", "-v", "error", "-rtsp_transport", "tcp", "-analyzeduration", "500000",
                 "-show_entries", "stream=codec_name", browser.evaluate("rtsp.value")]
        self.assertIn("h264", subprocess.run(probe, capture_output=True, text=True, timeout=60).stdout)

        skip_without_player(self, cluster)
        browser.evaluate("void (window.Hls = window.kept)")
        eventually(lambda: cluster.api("requests")[1] == [])
        watch(browser, "film", "dorm")
        browser.click("#stop")
        eventually(lambda: cluster.api("requests")[1] == [])

        eventually(lambda: cluster.api("requests", "POST", {"at": "core", "clip": MARKUP})[0] == 201)
        browser.click("#clips button", "film")
        browser.find("#watch-note", "has no bandwidth left (1 stream)")
        browser.find("#trouble li", "Refusedfilm at dorm: ")


class DashboardOfAPlanner(Case):
    """With no node running."""

    def start_planner(self, nodes, clips=SIZED):
        self.browser = Browser(self)
        self.write_topology("nodes: " + json.dumps({"origin": {"role": "server"}, **nodes}), clips)
        self.cluster = Deployment(self)
        self.cluster.start_planner()
        eventually(lambda: self.cluster.api("status")[1]["running"])
        self.addCleanup(lambda: self.assertEqual(self.browser.errors(), []))
        return self.browser, self.cluster

    def test_signing_in_the_earliest_start_and_a_planner_that_goes_away(self):
        browser, cluster = self.start_planner({"dorm": {"parent": "origin", "bandwidth": 1, "memory": "0s"}})
        browser.open(cluster.info["api"])
        browser.type("#token", "wrong" + ENTER)
        browser.find("#sign-in-note", "does not accept")
        self.assertEqual(browser.texts(".node"), [])
        browser.type("#token", cluster.info["token"] + ENTER)

        browser.click("#book-submit")
        browser.find("#book-note", "Booked")
        browser.choose("#book-start", "In 5 minutes")
        browser.click("#book-submit")
        browser.find("#book-note", "no bandwidth left")
        browser.click("#book-earliest")
        eventually(lambda: len(browser.texts("#requests tr")) == 2)
        first, second = cluster.api("requests?limit=9")[1]
        self.assertAlmostEqual(second["start_s"] - first["start_s"], 3600, delta=1)

        cluster.kill("planner")
        browser.find("#offline", "does not answer")
        cluster.start_planner()
        eventually(lambda: browser.texts("#offline") == [""])
        browser.click("#sign-out")
        browser.find("#sign-in")
        self.assertEqual(browser.evaluate("sessionStorage.length"), 0)

    def test_a_thousand_relays_by_keyboard_and_at_a_phones_width(self):
        nodes = {f"hub{hub}": {"parent": "origin"} for hub in range(10)}
        nodes |= {f"site{hub}-{site}": {"parent": f"hub{hub}"} for hub in range(10) for site in range(99)}
        nodes["w" * 150] = nodes.pop("site5-5")
        browser, cluster = self.start_planner(nodes)
        sign_in(browser, cluster)
        self.assertEqual(len(browser.texts(".node")), 11)
        self.assertEqual(len(browser.texts("#trouble li")), 1)

        browser.type(".node", HOME + DOWN + DOWN + RIGHT + RIGHT + DOWN)
        browser.find("#rings-title", "Rings at site1-1")
        self.assertEqual(len(browser.texts(".node")), 110)
        browser.press(LEFT + LEFT + END)
        browser.find("#rings-title", "Rings at hub9")
        self.assertEqual(len(browser.texts(".node")), 11)

        browser.type("#find-node", "WWW")
        self.assertEqual(browser.texts(".node b"), ["origin", "hub5", "w" * 150])
        browser.click(".node b", "www")
        browser.click("#book-submit")
        browser.find("#requests tr", "www")
        browser.resize(360, 740)
        self.assertLessEqual(browser.evaluate("document.documentElement.scrollWidth"), 360)


class HostileNames(Case):
    def test_they_stay_text_in_the_page_the_list_the_logs_and_the_metrics(self):
        browser = Browser(self)
        clip, relay = MARKUP + '"}\\ 1\nFORGED #?&%2f/..\x1b[31m', '</b>' + MARKUP + '"\nFORGED &at=x'
        request = "<img src=x onerror=alert(2)>\"'#?%"
        self.make_clip(20, bitrate="300k")
        nodes = {"origin": {"role": "server"}, relay: {"parent": "origin", "bandwidth": 1, "memory": "0s"}}
        self.write_topology("nodes: " + json.dumps(nodes), json.dumps({clip: {"file": "film.mp4"}}))
        cluster = Deployment(self)
        cluster.start_planner()
        cluster.start_node("origin")
        cluster.daemons["relay"] = self.start("relay", BIN / "dmcast-relay", "--name", relay, "--planner",
                                              cluster.listen, "--secret-file", cluster.secret)
        cluster.wait_until_ready()
        sign_in(browser, cluster)
        wish = {"at": relay, "clip": clip}
        self.assertEqual(cluster.api("requests", "POST", {**wish, "id": request})[0], 201)
        self.assertEqual(cluster.api("requests", "POST", {**wish, "from": 10})[0], 409)

        browser.click(".lane summary")
        for selector, name in [(".node b", relay), ("#rings-title", relay), (".reel h3", clip),
                               (".lane li", request), ("#clips button", clip), ("#trouble li", clip),
                               ("#requests tr", request + clip + relay)]:
            browser.find(selector, name)
        self.assertEqual(browser.texts("main img"), [])
        browser.click("#requests button")
        browser.confirm()
        browser.find("#no-requests")
        self.assertEqual(browser.errors(), [])

        lines = fetch(cluster.node(relay)["http"] + "/clips.m3u")[1].decode().splitlines()
        self.assertEqual([line[:7] for line in lines], ["#EXTM3U", "#EXTINF", "http://"])
        for url in (lines[2], cluster.api("links", "POST", wish)[1]["http"]):
            self.assertEqual(fetch(url, "HEAD")[0], 200)

        logs = "".join(daemon.log() for daemon in cluster.daemons.values())
        self.assertIn("\\x0aFORGED", logs)
        self.assertNotRegex(logs, "\nFORGED|\x1b")

        lines = fetch(cluster.info["api"] + "/metrics")[1].decode().splitlines()
        self.assertEqual([line for line in lines if not line.startswith(("# ", "dmcast_"))], [])
        label = clip.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
        self.assertIn(f'dmcast_clip_in_trouble{{clip="{label}"}} 0', lines)


class DashboardBuild(Case):
    def test_the_build_goes_on_if_npm_is_missing_or_fails(self):
        (self.folder / "failing").mkdir()
        (self.folder / "failing/npm").symlink_to(shutil.which("false"))
        for path, why in [("missing", "npm is not installed"), ("failing", "npm failed")]:
            out = self.folder / f"out-{path}"
            done = subprocess.run([shutil.which("cmake"), "-DWANTED=ON", f"-DOUT={out}", "-P",
                                   ROOT / "common/web/install_player.cmake"],
                                  env={"PATH": str(self.folder / path)}, capture_output=True, text=True)
            self.assertEqual(done.returncode, 0)
            self.assertIn(why, done.stderr)
            self.assertEqual((out / "hls.js").read_text(), "")


if __name__ == "__main__":
    main()
