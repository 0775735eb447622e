"""One suite for both of the planner's stores, and what each does when it is damaged."""
import contextlib
import json
import sqlite3

from harness import Case, Deployment, eventually, fetch, main
from postgres import Postgres

ODD = 'it\'s a \\ "film" é 🎞 $1'
CLIPS = {"film": {"duration": "1h"}, ODD: {"duration": "1h"}}
# More than ten, so that the order of their keys matters.
NODES = "nodes:\n  origin: {role: server}\n" + "".join(f"  r{n}: {{parent: origin}}\n" for n in range(12))


class EitherStore:
    """The class has `place`, as `copy-state` takes it, and the planner's `flags`."""

    def begin(self):
        self.write_topology(NODES, json.dumps(CLIPS, ensure_ascii=False))
        self.cluster = Deployment(self)
        self.start_planner()
        for name, at, clip in ("a", "r11", ODD), ("b", "r2", "film"), ("007", "r2", "film"):
            self.assertEqual(self.book(name, at, clip)[0], 201)

    def start_planner(self):
        self.cluster.start_planner("--wait", "0s", *self.flags)
        eventually(lambda: self.cluster.api("status")[1].get("running"))

    def stop_planner(self):
        self.assertEqual(self.stop(self.cluster.daemons["planner"]), 0)

    def book(self, name, at="r2", clip="film", query=""):
        return self.cluster.api(
            "requests" + query, "POST", {"id": name, "at": at, "clip": clip, "start": "2h"}
        )

    def state(self):
        requests = [
            (one["id"], one["at"], one["clip"], one["start_s"]) for one in self.cluster.api("requests")[1]
        ]
        return requests, self.cluster.api("plan")[1]["connections"]

    def copy(self, *words, status=0):
        done = self.dmcast("copy-state", *words)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stderr

    def test_what_was_acknowledged_survives_a_kill_and_is_not_booked_twice(self):
        self.assertEqual(self.cluster.api("requests/b", "DELETE")[0], 204)
        self.assertEqual(self.book("c", query="?key=k")[0], 201)
        before = self.state()
        self.cluster.kill("planner")
        self.start_planner()
        self.assertEqual(
            [self.book("c", query=query)[0] for query in ("?key=k", "?key=j", "")], [201, 409, 409]
        )
        self.assertEqual(self.state(), before)
        self.assertEqual([request[0] for request in before[0]], ["007", "a", "c"])

    def test_a_backup_is_made_while_it_runs_and_restored_when_it_does_not(self):
        before = self.state()
        self.assertIn("3 requests", self.copy(self.place, "backup.db"))
        self.assertEqual([file.name for file in self.folder.glob("backup*")], ["backup.db"])
        self.assertEqual(self.book("later")[0], 201)
        self.assertIn("--replace", self.copy(self.place, "backup.db", status=2))
        self.assertIn("planner", self.copy("backup.db", self.place, "--replace", status=1))
        self.stop_planner()
        self.assertIn("--replace", self.copy("backup.db", self.place, status=2))
        self.copy("backup.db", self.place, "--replace")
        self.start_planner()
        self.assertEqual(self.state(), before)

    def test_a_damaged_record_and_a_later_format_are_named(self):
        self.stop_planner()
        self.damage_a_booking()
        for said in self.refusal(), self.copy(self.place, "backup.db", status=1):
            self.assertRegex(said, 'is damaged: the record "a".*dmcast copy-state')
            self.assertNotIn("json", said)
        self.set_format(2)
        self.assertIn("from a later release", self.copy(self.place, "backup.db", status=1))

    def refusal(self):
        ports = ["--listen", "127.0.0.1:0", "--api", "127.0.0.1:0"]
        done = self.dmcast("serve", "topology.yaml", "--state", "planner", *ports, *self.flags)
        self.assertEqual(done.returncode, 1, done.stderr)
        return done.stderr


class StateInSqlite(Case, EitherStore):
    def setUp(self):
        super().setUp()
        self.place, self.flags, self.file = "planner", [], self.folder / "planner/planner.db"
        self.begin()

    def sql(self, statement):
        with contextlib.closing(sqlite3.connect(self.file)) as database:
            database.executescript(statement)

    def damage_a_booking(self):
        self.sql("UPDATE bookings SET body = '{\"id' WHERE key = 'a'")

    def set_format(self, number):
        self.sql(f"PRAGMA user_version = {number}")

    def test_a_file_that_is_emptied_or_garbled_is_never_taken_for_a_new_one(self):
        before = self.state()
        self.copy(self.place, "backup.db")
        self.stop_planner()
        sound = self.file.read_bytes()
        for damaged in b"", sound[:5000], bytes(len(sound)), sound[:4096] + b"\xff" * (len(sound) - 4096):
            self.file.write_bytes(damaged)
            self.assertRegex(self.refusal(), "planner.db is damaged.*dmcast copy-state")
            self.assertEqual(self.file.read_bytes(), damaged)
        for statement in "DROP TABLE flows", "DELETE FROM run", "DELETE FROM nodes":
            self.copy("backup.db", self.place, "--replace")
            self.sql(statement)
            self.assertRegex(self.refusal(), "is damaged.*dmcast copy-state")
        self.copy("backup.db", self.place, "--replace")
        self.start_planner()
        self.assertEqual(self.state(), before)

        self.stop_planner()
        self.file.unlink()
        self.start_planner()
        self.assertIn("planner.db is gone", self.cluster.daemons["planner"].log())
        self.assertEqual(fetch(self.cluster.info["api"] + "/healthz")[0], 200)


class StateInPostgres(Case, EitherStore):
    def setUp(self):
        super().setUp()
        self.database = Postgres(self)
        self.place, self.flags = self.database.url, ["--database", self.database.url]
        self.begin()

    def damage_a_booking(self):
        self.database.sql("UPDATE dmcast_records SET body = '{\"id' WHERE key = 'a'")

    def set_format(self, number):
        self.database.sql(f"UPDATE dmcast_lease SET format = {number}")

    def test_the_state_moves_to_sqlite_and_back(self):
        before = self.state()
        self.stop_planner()
        self.copy(self.place, "planner")
        self.database.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        self.assertIn("holds no planner's state", self.copy(self.place, "nothing.db", status=2))
        flags, self.flags = self.flags, []
        self.start_planner()
        self.assertEqual(self.state(), before)
        self.copy("planner", self.place)
        self.stop_planner()
        self.flags = flags
        self.start_planner()
        self.assertEqual(self.state(), before)


if __name__ == "__main__":
    main()
