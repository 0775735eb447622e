"""What a relay keeps, with the real daemons and real disks."""
import json
import subprocess
import unittest

from harness import BIN, Case, Deployment, eventually, fetch, main, metric
from hosts import Hosts


def topology(room):
    return f"""
        nodes:
          origin: {{role: server}}
          ship: {{parent: origin, {room}}}
        """


def store_of(cluster):
    return cluster.node("ship").get("store", {})


class Ship:
    """A relay on a host of its own, with its viewers, and the server and the planner on others."""

    def __init__(self, case, room):
        case.make_clip(6, bitrate="4M")
        case.make_clip(1, "other.mp4")
        case.write_topology(topology(room), "{film: {file: film.mp4}, other: {file: other.mp4}}")
        self.hosts = Hosts(case, "planner", "origin", "ship")
        self.cluster = self.hosts.deployment()
        self.cluster.start_planner()
        self.cluster.start_node("origin", "--listen", self.hosts.address("origin"))
        self.start_relay()
        self.cluster.wait_until_ready()
        eventually(lambda: store_of(self.cluster).get("linked"))

    def start_relay(self):
        self.cluster.start_node("ship", "--disk", "disk", "--listen", "0.0.0.0", "--http-port", "8080")

    def get(self, path):
        with self.hosts.entered("ship"):
            try:
                return fetch(f"http://{self.hosts.address('ship')}:8080{path}")[:2]
            except OSError:
                return None, b""

    def link_bytes(self):
        return json.loads(self.hosts.run("ship", "ip -j -s link show eth0"))[0]["stats64"]["rx"]["bytes"]


class SecondViewing(Case):
    def test_it_draws_under_five_percent_of_its_bytes(self):
        ship = Ship(self, "memory: 64MiB, bandwidth: 10Mbit/s")
        whole = self.prepared()
        drawn = []
        for _ in range(2):
            before = ship.link_bytes()
            self.assertTrue(ship.get("/film.ts") == (200, whole))
            drawn.append((ship.link_bytes() - before) / len(whole))
        print(f"of the film's bytes, the link carried {drawn[0]:.1%}, and then {drawn[1]:.2%}")
        self.assertGreater(drawn[0], 1)
        self.assertLess(drawn[1], 0.05)
        eventually(lambda: store_of(ship.cluster)["month_saved_bytes"] > 0.8 * len(whole))


class Alone(Case):
    def test_a_held_clip_plays_whole_after_a_kill_with_the_link_cut(self):
        ship = Ship(self, "disk: 1GB, hold: film")
        eventually(lambda: store_of(ship.cluster)["whole_clips"] == 1)
        ship.hosts.run("switch", "ip link set to-ship nomaster")
        ship.cluster.kill("ship")
        ship.start_relay()
        eventually(lambda: b"/film.ts" in ship.get("/clips.m3u")[1])
        self.assertTrue(ship.get("/film.ts") == (200, self.prepared()))
        status, why = ship.get("/other.ts")
        self.assertEqual(status, 503)
        self.assertIn(b"is not held", why)

        ship.hosts.run("switch", "ip link set to-ship master bridge0")
        eventually(lambda: ship.get("/other.ts")[0] == 200)


def deploy(case, room, disk="disk"):
    case.write_topology(topology(room))
    cluster = Deployment(case)
    cluster.start_planner()
    cluster.start_node("origin")
    cluster.start_node("ship", "--disk", disk)
    cluster.wait_until_ready()
    eventually(lambda: store_of(cluster).get("linked"))
    return cluster


class Import(Case):
    def test_a_clip_from_a_drive_crosses_no_link_and_the_audience_replays(self):
        self.make_clip(3)
        cluster = deploy(self, "disk: 1GB")
        export = self.start("export", BIN / "dmcast-server", "prepare", "--export", "drive", "film.mp4")
        self.assertEnds(export)
        self.assertEnds(self.start("import", BIN / "dmcast-relay", "import", "drive", "--disk", "disk"))
        eventually(lambda: cluster.api("stores/ship")[1])
        self.assertEqual(cluster.api("stores/ship")[1], [{"name": "film", "percent": 100, "on_disk": True}])
        relay = cluster.node("ship")["http"]
        self.assertTrue(fetch(relay + "/film.ts")[1] == self.prepared())
        self.assertEqual(metric(relay, "link_packets_total"), 0)

        (self.folder / "audience.csv").write_text(self.dmcast("audience", "--cluster", cluster.folder).stdout)
        replay = self.dmcast("replay", "topology.yaml", "audience.csv", "--json")
        self.assertEqual(replay.returncode, 0, replay.stderr)
        self.assertAlmostEqual(json.loads(replay.stdout)["links"][0]["video_s"], 3, delta=1)


class BadDisk(Case):
    def play_with_a_disk(self, options, warning):
        self.make_clip(5, bitrate="4M")
        disk = self.folder / "disk"
        disk.mkdir()
        if subprocess.run(["mount", "-t", "tmpfs", "-o", options, "none", disk]).returncode != 0:
            raise unittest.SkipTest("mounting is not permitted here")
        self.addCleanup(subprocess.run, ["umount", disk])
        cluster = deploy(self, "disk: 1GB")
        self.assertTrue(fetch(cluster.node("ship")["http"] + "/film.ts")[1] == self.prepared())
        eventually(lambda: warning in self.dmcast("status", "--cluster", cluster.folder).stdout)

    def test_a_full_one_stalls_no_stream_and_shows_in_status(self):
        self.play_with_a_disk("size=1500k", "the disk is full")

    def test_nor_does_one_that_is_read_only(self):
        self.play_with_a_disk("ro", "Read-only file system")


if __name__ == "__main__":
    main()
