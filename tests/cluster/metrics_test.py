"""What the daemons measure, as Prometheus and the dashboard get it."""
import datetime
import json
import re
import shutil
import subprocess
import urllib.parse

import yaml

from harness import ROOT, Case, Deployment, Up, eventually, fetch, main, metric

EXAMPLES = ROOT / "packaging/prometheus"
CHAIN = """
    nodes:
      origin: {role: server}
      core: {parent: origin, bandwidth: 4, memory: 1min}
      dorm: {parent: core}
"""


def in_seconds(seconds):
    return (datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=seconds)).isoformat()


class Prometheus(Case):
    def setUp(self):
        super().setUp()
        if not shutil.which("promtool") or not shutil.which("prometheus"):
            self.skipTest("this needs the package prometheus")

    def promtool(self, *arguments, text=b""):
        done = subprocess.run(["promtool", *arguments], input=text, capture_output=True, cwd=EXAMPLES)
        self.assertEqual(done.returncode, 0, (done.stdout + done.stderr).decode())

    def start_prometheus(self, cluster):
        """With the example configuration, at a quicker pace. Returns a function that runs a query."""
        text = (EXAMPLES / "prometheus.yml").read_text().replace("15s", "500ms")
        address = cluster.info["api"].removeprefix("http://")
        (self.folder / "prometheus.yml").write_text(text.replace("planner.example:7401", address))
        (self.folder / "dmcast-token").write_text(cluster.info["token"])
        shutil.copy(EXAMPLES / "alerts.yml", self.folder)
        server = self.start("prometheus", "prometheus", "--config.file=prometheus.yml",
                            "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0")
        url = "http://" + eventually(lambda: re.search(r'"Listening on" address=(\S+)', server.log()))[1]
        eventually(lambda: fetch(url + "/-/ready")[0] == 200)

        def query(expression):
            answer = fetch(f"{url}/api/v1/query?query={urllib.parse.quote(expression)}")[1]
            return [series["metric"] for series in json.loads(answer)["data"]["result"]]
        return query

    def test_the_alerts(self):
        self.promtool("check", "rules", "--lint-fatal", "alerts.yml")
        self.promtool("test", "rules", "alerts_test.yml")

    def test_it_scrapes_every_daemon(self):
        self.make_clip(1)
        self.write_topology(CHAIN)
        cluster = Up(self, "--keep-running")
        query = self.start_prometheus(cluster)
        self.assertEqual(fetch(cluster.url("dorm") + "/film.ts")[0], 200)
        names = set()
        for url in [cluster.info["api"], *map(cluster.url, cluster.info["nodes"])]:
            text = fetch(url + "/metrics")[1]
            self.promtool("check", "metrics", text=text)
            names.update(re.findall(r"^# TYPE (\w+)", text.decode(), re.MULTILINE))
        documented = re.findall(r"`(dmcast_\w+)`", (ROOT / "docs/monitoring.md").read_text())
        self.assertEqual(names, set(documented))

        eventually(lambda: len(query("up == 1")) == 4, 60)
        self.assertCountEqual([series["node"] for series in query("dmcast_link_bytes_total > 0")],
                              ["core", "dorm"])
        for rule in yaml.safe_load((EXAMPLES / "alerts.yml").read_text())["groups"][0]["rules"]:
            for selector in re.findall(r"(?:dmcast_\w+|\bup)(?:{.*?})?", rule["expr"]):
                self.assertTrue(query(selector), f"{rule['alert']} reads {selector}, which nothing exports")
        # Whether the receive buffer is clamped depends on the machine.
        self.assertEqual(query('ALERTS{alertname!="DmcastWarnings"}'), [])
        cluster.kill("dorm")
        eventually(lambda: query('ALERTS{alertname="DmcastNodeDown", node="dorm"}'))


class Traffic(Case):
    def test_three_viewers_of_one_stream_save_two_thirds_and_a_restart_takes_nothing_back(self):
        self.make_clip(4)
        self.write_topology(CHAIN)
        cluster = Deployment(self)
        cluster.start_planner()
        for name in ("origin", "core", "dorm"):
            cluster.start_node(name)
        cluster.wait_until_ready()
        size = len(self.prepared())
        start = in_seconds(2)
        for at in ("core", "dorm", "dorm", "origin"):  # the server's own viewer crosses no link
            to = f"udp://127.0.0.1:{self.udp_socket().getsockname()[1]}"
            cluster.api("requests", "POST", {"at": at, "clip": "film", "start": start, "to": to})

        def upstream():
            return cluster.api("status")[1]["upstream"]

        def streams():
            status = cluster.api("status")[1]
            links = [status["upstream"], *(node["link"] for node in status["nodes"][1:])]
            return [(link["streams"], link["unicast_streams"]) for link in links]

        eventually(lambda: streams() == [(1, 3), (1, 3), (1, 2)])
        eventually(lambda: all(each.get("sent", {}).get("whole") for each in cluster.api("requests")[1]))
        link_bytes = cluster.node("core")["link"]["bytes"]
        self.assertAlmostEqual(link_bytes / size, 1.05, delta=0.05)
        eventually(lambda: upstream()["unicast_bytes"] > 2.97 * link_bytes)
        totals = upstream()
        self.assertAlmostEqual(totals["unicast_bytes"] / totals["bytes"], 3, delta=0.03)

        cluster.kill("core")
        cluster.start_node("core")
        eventually(lambda: cluster.node("core")["link"]["packets"] == 0)
        self.assertEqual(fetch(cluster.node("core")["http"] + "/film.ts")[0], 200)
        eventually(lambda: upstream()["bytes"] > 1.98 * link_bytes)
        exported = metric(cluster.info["api"], "upstream_bytes_total")
        self.assertAlmostEqual(exported / link_bytes, 2, delta=0.02)


class RingView(Case):
    def setUp(self):
        super().setUp()
        self.write_topology(CHAIN.replace("bandwidth: 4", "bandwidth: 2"),
                            '{film: {duration: 1h}, news: {live: "udp://127.0.0.1:5000"}}')
        self.cluster = Deployment(self)
        self.cluster.start_planner()
        eventually(lambda: self.cluster.api("status")[1]["running"])

    def book(self, **fields):
        status, request = self.cluster.api("requests", "POST", fields)
        self.assertEqual(status, 201, request)
        return request

    def test_a_stored_clip(self):
        first = self.book(id="z", at="core", clip="film", start=in_seconds(2), **{"from": "10min"})
        self.book(id="a", at="core", clip="film", start=first["start_s"] + 30, **{"from": "10min"})
        eventually(lambda: self.cluster.request("z")["state"] == "playing")
        view = self.cluster.api("rings?at=core")[1]
        (ring,), (playing, waiting) = view["rings"], view["readers"]
        self.assertAlmostEqual(ring["buffer_s"], 30, delta=0.01)
        self.assertEqual((ring["from_s"], ring["until_s"]), (600, playing["position_s"]))
        self.assertEqual([(reader["requests"], reader["ring"]) for reader in view["readers"]],
                         [(["z"], ring["id"]), (["a"], ring["id"])])
        self.assertAlmostEqual(playing["position_s"] - 600 + waiting["starts_in_s"], 30, delta=0.01)
        (connection,) = self.cluster.api("rings?at=origin")[1]["readers"]
        self.assertEqual(connection["relay"], "core")
        self.assertEqual([request["id"] for request in self.cluster.api("requests?limit=1")[1]], ["z"])

    def test_a_live_clip_is_shown_relative_to_now(self):
        self.book(at="core", clip="news", delay=20)
        view = self.cluster.api("rings?at=core")[1]
        self.assertEqual([reader["position_s"] for reader in view["readers"]], [-20])
        self.assertEqual([ring["until_s"] for ring in view["rings"]], [-20])

    def test_bad_questions(self):
        for path, body, status, words in [("rings?at=moon", None, 400, "no node"),
                                          ("requests?limit=-1", None, 400, "whole number"),
                                          ("links", [], 400, "needs"), ("links", b"{", 400, "needs"),
                                          ("links", {"at": "core", "clip": 1}, 400, "needs"),
                                          ("links", {"at": "core", "clip": "x"}, 400, "no clip"),
                                          ("links", {"at": "core", "clip": "film"}, 503, "not joined")]:
            answer = self.cluster.api(path, "GET" if body is None else "POST", body)
            self.assertEqual(answer[0], status, path)
            self.assertIn(words, answer[1]["error"])


if __name__ == "__main__":
    main()
