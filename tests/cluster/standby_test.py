"""Planners that share a real PostgreSQL."""
import concurrent.futures
import signal
import threading
import time

from harness import Case, eventually, fetch, main, metric
from postgres import Fleet, Postgres, Wire

TREE = """
    nodes:
      origin: {role: server}
      core: {parent: origin}
      dorm: {parent: core}
      idle: {parent: origin}
"""
NODES = ("origin", "core", "dorm", "idle")
SIZED = "{film: {duration: 1h, bitrate: 4Mbit/s}}"
BOOK = ("book", "--at", "origin", "--clip", "film", "--start", "+1h")


class Show:
    """A film plays to a booked viewer and an unbooked one, while an operator books and books."""

    def __init__(self, case, seconds):
        self.case = case
        case.make_clip(seconds, bitrate="300k")
        case.write_topology(TREE)
        self.database = Postgres(case)
        self.fleet = Fleet(case)
        self.active, self.standby = (self.fleet.add_planner(self.database.url) for _ in range(2))
        for name in NODES:
            self.fleet.start_node(name)
        self.fleet.wait_until_ready()
        self.fleet.command("book", "--at", "dorm", "--clip", "film", "--start", "+2s", "--id", "booked")
        self.client = self.fleet.record("booked")
        threads = case.enterContext(concurrent.futures.ThreadPoolExecutor())
        self.player = threads.submit(fetch, self.fleet.node("dorm")["http"] + "/film.ts")
        self.acknowledged, self.refusals, self.over = {}, [], threading.Event()
        case.addCleanup(self.over.set)
        self.operator = threads.submit(self.book)
        self.fleet.wait_until_playing("booked")
        self.wait_for_bookings()

    def book(self):
        while not self.over.wait(0.02):
            done = self.fleet.command("book", "--at", "idle", "--clip", "film", "--start", "+1h")
            if done.returncode == 0:
                self.acknowledged[done.stdout.strip()] = time.monotonic()
            else:
                self.refusals.append(done.stderr)

    def wait_for_bookings(self):
        before = len(self.acknowledged)
        eventually(lambda: len(self.acknowledged) >= before + 3)

    def longest_wait(self):
        times = sorted(self.acknowledged.values())
        return max(later - earlier for earlier, later in zip(times, times[1:]))

    def end(self):
        self.wait_for_bookings()
        self.over.set()
        self.operator.result()
        case = self.case
        case.assertIsNone(self.client.poll(), "the film ended too soon to show anything")
        case.assertEnds(self.client)
        whole = case.prepared()
        case.assertEqual(self.fleet.received("booked")["lost"], 0)
        case.assertTrue((case.folder / "booked.ts").read_bytes() == whole)
        case.assertTrue(self.player.result()[1] == whole)
        status = self.fleet.status()
        case.assertCountEqual(
            [one["id"] for one in status["requests"] if one["at"] == "idle"], self.acknowledged
        )
        case.assertEqual([node["state"] for node in status["nodes"]], ["up"] * len(NODES))
        for planner in self.fleet.planners:
            case.assertNotIn(" is down: ", planner.process.log())
        print(f"{len(self.acknowledged)} bookings, at most {self.longest_wait():.1f} s apart")


class KilledPlanner(Case):
    def test_the_standby_takes_over(self):
        show = Show(self, 11)
        show.active.process.kill()
        show.end()
        self.assertLess(show.longest_wait(), 10)
        self.assertEqual(show.refusals, [])


class FrozenPlanner(Case):
    def test_the_standby_takes_over_and_the_other_wakes_as_a_standby(self):
        show = Show(self, 13)
        show.active.process.send_signal(signal.SIGSTOP)
        with concurrent.futures.ThreadPoolExecutor() as threads:
            late = threads.submit(show.active.api, "requests", "POST", {"at": "idle", "clip": "film"})
            show.fleet.follow(show.standby)
            eventually(lambda: all(node["state"] == "up" for node in show.standby.api("nodes")[1]))
            show.active.process.send_signal(signal.SIGCONT)
            self.assertEqual(late.result()[0], 503)
        eventually(lambda: show.active.health() == "standby")
        show.end()
        self.assertLess(show.longest_wait(), 10)
        self.assertEqual(show.refusals, [])


class RestartedDatabase(Case):
    def test_streams_go_on_and_bookings_are_refused_meanwhile(self):
        show = Show(self, 12)
        show.database.crash()
        eventually(lambda: show.active.health() == "no database")
        refused = show.fleet.command(*BOOK)
        self.assertEqual(refused.returncode, 1)
        self.assertRegex(refused.stderr, "cannot use the database.*streams go on")
        self.assertIn("database", show.fleet.command("status").stderr)
        self.assertEqual(metric(show.active.info["api"], "state_store_failing"), 1)
        show.database.start()
        show.fleet.follow(show.active, 10)
        show.end()
        self.assertEqual(show.standby.health(), "standby")


class Fencing(Case):
    def setUp(self):
        super().setUp()
        self.write_topology("nodes: {origin: {role: server}}", SIZED)
        self.database = Postgres(self)
        self.fleet = Fleet(self)

    def ids(self):
        return [request["id"] for request in self.fleet.status()["requests"]]

    def wait_until_running(self):
        eventually(lambda: self.fleet.status()["running"])

    def test_a_standby_whose_topology_has_a_fault_says_so_and_takes_over_once_it_is_mended(self):
        active, standby = (self.fleet.add_planner(self.database.url) for _ in range(2))
        self.wait_until_running()
        eventually(lambda: "active" in standby.api("status")[1])
        sound = (self.folder / "topology.yaml").read_text()
        (self.folder / "topology.yaml").write_text(sound.replace("role", "rolle"))
        active.process.kill()
        eventually(lambda: "cannot take over" in str(standby.api("status")[1]))
        self.assertIn("rolle", standby.api("status")[1]["error"])
        (self.folder / "topology.yaml").write_text(sound)
        eventually(lambda: standby.api("status")[0] == 200)

    def test_a_planner_that_loses_the_database_in_a_commit(self):
        wire = Wire(self, self.database)
        first, second = self.fleet.add_planner(wire.url), self.fleet.add_planner(self.database.url)
        node = self.fleet.start_node("origin")
        eventually(lambda: self.fleet.node("origin")["state"] == "up")
        self.wait_until_running()
        wire.last_words = b"'once'"
        done = self.fleet.command(*BOOK, "--id", "once")
        self.assertEqual((done.returncode, wire.is_cut, self.ids()), (0, True, ["once"]), done.stderr)
        self.assertEqual(first.health(), "no database")
        eventually(lambda: f"joined the planner at {second.info['planner']}" in node.log())

        # It takes the booking for failed, and would delete it.
        wire.is_cut, wire.last_words = False, None
        eventually(lambda: first.health() == "standby")
        self.stop(second.process)
        self.fleet.follow(first, 3)
        self.assertEqual(self.ids(), ["once"])

    def test_the_database_refuses_a_writer_that_is_not_the_holder_or_that_it_has_fallen_behind(self):
        planner = self.fleet.add_planner(self.database.url)
        self.fleet.start_node("origin")
        self.wait_until_running()
        for change in "holder = 'another'", "writes = 0":
            self.database.sql(f"UPDATE dmcast_writer SET {change}")
            self.assertEqual(planner.api("requests", "POST", {"at": "origin", "clip": "film"})[0], 503)
            self.assertEqual(self.database.sql("SELECT key FROM dmcast_records WHERE kind = 'bookings'"), "")
            eventually(lambda: self.database.sql("SELECT holder FROM dmcast_writer WHERE writes > 0")[8:])
            eventually(lambda: planner.health() == "ok" and self.fleet.node("origin")["state"] == "up")

        # The node has seen a later term than the database now has.
        self.database.sql("UPDATE dmcast_lease SET holder = '', term = 0")
        eventually(lambda: "has followed a planner that took over after" in planner.process.log())
        eventually(lambda: self.fleet.node("origin")["state"] == "up")


class Standby(Case):
    def test_what_it_says_and_a_replica_that_is_promoted(self):
        self.write_topology("nodes: {origin: {role: server}}", SIZED)
        primary = Postgres(self)
        replica = Postgres(self, primary)
        url = primary.url.replace("@", f":hunter2@127.0.0.1:{replica.port},")
        fleet = Fleet(self)
        first = fleet.add_planner(url, "--wait", "0s")
        fleet.topology = self.folder / "other.yaml"
        fleet.topology.write_text((self.folder / "topology.yaml").read_text() + "\n# edited\n")
        second = fleet.add_planner(url)

        eventually(lambda: second.api("status")[1].get("active") == first.info["api"])
        status, answer = second.api("status")
        self.assertEqual((status, answer["role"]), (503, "standby"))
        self.assertEqual(fetch(second.info["api"] + "/api/v1/status")[0], 401)
        self.assertEqual(fetch(second.info["api"] + "/")[0], 200)
        self.assertEqual([metric(one.info["api"], "planner_active") for one in (first, second)], [1, 0])
        self.assertIn("is a standby", self.dmcast("status", "--cluster", second.folder).stderr)
        eventually(lambda: "has another topology file" in fleet.command("status").stdout)
        self.assertCountEqual([one["role"] for one in fleet.status()["planners"]], ["active", "standby"])

        primary.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
        primary.sql("SELECT pg_reload_conf()")
        eventually(lambda: primary.sql("SELECT sync_state FROM pg_stat_replication") == "sync")
        self.assertEqual(fleet.command(*BOOK, "--id", "before").returncode, 0)
        primary.crash()
        eventually(lambda: "cannot use the database" in second.process.log())
        replica.sql("SELECT pg_promote()")
        eventually(lambda: fleet.command(*BOOK, "--id", "after").returncode == 0)
        self.assertCountEqual([one["id"] for one in fleet.status()["requests"]], ["before", "after"])
        self.assertNotIn("hunter2", first.process.log() + second.process.log())

    def test_a_bad_url_is_named_without_its_password(self):
        self.write_topology("nodes: {origin: {role: server}}", SIZED)
        for url in "mysql://a:hunter2@b/c", "postgresql://a:hunter2@[::1/c", "postgresql://a:hunter2@b/c?x=y":
            done = self.dmcast(
                "serve", "topology.yaml", "--listen=127.0.0.1:0", "--api=127.0.0.1:0", "--database", url
            )
            self.assertEqual(done.returncode, 2)
            self.assertIn("must be like postgresql://", done.stderr)
            self.assertNotIn("hunter2", done.stderr)


if __name__ == "__main__":
    main()
