"""The planner's API, its commands, and its store."""
import json
import signal
import sqlite3

import yaml

from harness import ROOT, Case, Deployment, eventually, fetch, main

ONE_STREAM = """
    nodes:
      origin: {role: server}
      dorm: {parent: origin, bandwidth: 1, memory: 1min}
"""
SIZED = "{film: {duration: 1h, bitrate: 4Mbit/s}}"


class Bookings(Case):
    """With a planner alone."""

    def setUp(self):
        super().setUp()
        self.write_topology(ONE_STREAM, SIZED)
        self.cluster = Deployment(self)
        self.cluster.start_planner()
        eventually(lambda: self.cluster.api("status")[1]["running"])

    def book(self, **fields):
        return self.cluster.api("requests", "POST", {"at": "dorm", "clip": "film", **fields})

    def ids(self):
        return [request["id"] for request in self.cluster.api("requests")[1]]

    def test_a_refusal_names_the_limit_and_a_start_that_works(self):
        self.assertEqual(self.book(start="10min")[0], 201)
        self.assertEqual(self.book(start=630.5)[0], 201)
        status, refusal = self.book(start="20min")
        self.assertEqual((status, refusal["limit"]["node"]), (409, "dorm"))
        self.assertIn("bandwidth", refusal["error"])
        self.assertIn(refusal["error"], self.dmcast("status", "--cluster", self.cluster.folder).stdout)
        status, booked = self.book(start=refusal["earliest_start"])
        self.assertEqual(status, 201)
        self.assertAlmostEqual(booked["start_s"], 70 * 60, delta=1)
        plan = self.cluster.api("plan")[1]
        self.assertEqual((plan["value"], len(plan["connections"])), (30.5, 2))

    def test_bookings_for_one_date_need_no_buffer_at_all(self):
        for _ in range(30):
            self.book(start="2099-01-01T20:00:00Z")
        self.assertEqual([c["buffer_s"] for c in self.cluster.api("plan")[1]["connections"]], [0])

    def test_bad_requests_are_explained_and_change_nothing(self):
        self.assertEqual(self.book(id="taken", start="1h")[0], 201)
        for fields, status, words in [
            ({"at": "moon"}, 400, "no node"),
            ({"clip": "x"}, 400, "no clip"),
            ({"strat": 5}, 400, '"strat"'),
            ({"start": "soon"}, 400, '"start"'),
            ({"start": -1}, 400, "negative"),
            ({"start": [1]}, 400, "string or a number"),
            ({"start": "2001-01-01T00:00:00Z"}, 400, "over already"),
            ({"delay": 5}, 400, "live"),
            ({"from": "1h"}, 400, "beyond the clip"),
            ({"to": "ftp://x:1"}, 400, '"to"'),
            ({"id": "../x"}, 400, '"id"'),
            ({"id": "taken"}, 409, "already"),
        ]:
            answer = self.book(**fields)
            self.assertEqual(answer[0], status, fields)
            self.assertIn(words, answer[1]["error"])
        self.assertEqual(self.cluster.api("requests", "POST", b"[" * 30000)[0], 400)
        self.assertEqual(self.cluster.api("requests", "POST", b" " * 70000)[0], 413)
        self.assertEqual(self.cluster.api("plan", "DELETE")[0], 405)
        self.assertEqual(self.ids(), ["taken"])

    def test_what_was_acknowledged_survives_kill_9(self):
        for name in ("kept", "cancelled"):
            booked = self.book(id=name, start="2h")[1]
        self.assertEqual(self.cluster.api("requests/cancelled", "DELETE")[0], 204)
        self.cluster.kill("planner")
        self.cluster.start_planner()
        self.assertEqual(self.ids(), ["kept"])
        self.assertEqual(self.cluster.request("kept")["start_s"], booked["start_s"])
        self.assertEqual(self.book(start="150min")[0], 409)

        self.stop(self.cluster.daemons["planner"])
        self.cluster.start_planner("--new-run", "--wait", "0s")
        eventually(lambda: self.cluster.request("kept")["state"] == "booked")

    def test_the_store_is_locked_and_versioned(self):
        serve = [
            "serve",
            "topology.yaml",
            "--state",
            self.cluster.folder,
            "--listen",
            "127.0.0.1:0",
            "--api",
            "127.0.0.1:0",
        ]
        self.assertIn("another planner has it open", self.dmcast(*serve).stderr)
        self.assertEqual(self.stop(self.cluster.daemons["planner"]), 0)
        database = sqlite3.connect(self.cluster.folder / "planner.db")
        self.assertEqual(database.execute("PRAGMA user_version").fetchone(), (1,))
        database.execute("PRAGMA user_version = 2")
        database.close()
        self.assertIn("from a later release", self.dmcast(*serve).stderr)

    def test_a_store_of_format_1_opens(self):
        self.stop(self.cluster.daemons["planner"])
        (self.cluster.folder / "planner.db").unlink()
        database = sqlite3.connect(self.cluster.folder / "planner.db")
        database.executescript((ROOT / "tests/cluster/store-1.sql").read_text())
        database.close()
        self.cluster.start_planner()
        self.assertEqual(
            [(r["id"], r["start"], r["state"], r.get("to")) for r in self.cluster.api("requests")[1]],
            [
                ("first", "2099-01-01T20:00:00.000Z", "booked", None),
                ("second", "2099-01-01T20:00:30.000Z", "booked", "rtp://127.0.0.1:5004"),
            ],
        )
        self.assertEqual(self.cluster.api("plan")[1]["value"], 30)

    def test_the_commands(self):
        where = ["--cluster", self.cluster.folder]
        book = ["book", *where, "--at", "dorm", "--clip", "film", "--start"]
        name = self.dmcast(*book, "+1h").stdout.strip()
        refused = self.dmcast(*book, "90min")
        self.assertEqual(refused.returncode, 3)
        self.assertIn("the earliest start is", refused.stderr)
        self.assertIn(name, self.dmcast("status", *where).stdout)
        self.assertEqual([self.dmcast("cancel", name, *where).returncode for _ in range(2)], [0, 2])
        status = self.dmcast(
            "status",
            "--json",
            "--api",
            self.cluster.info["api"],
            "--token-file",
            self.cluster.folder / "token",
        )
        self.assertEqual(json.loads(status.stdout)["requests"], [])

    def test_a_reload_applies_a_good_file_and_survives_a_bad_one(self):
        self.write_topology(ONE_STREAM + "    requests: [{id: new, at: dorm, clip: film, start: 1h}]", SIZED)
        self.cluster.daemons["planner"].send_signal(signal.SIGHUP)
        eventually(lambda: self.ids() == ["new"])
        self.write_topology(ONE_STREAM.replace("bandwidth", "bandwith"), SIZED)
        self.cluster.daemons["planner"].send_signal(signal.SIGHUP)
        eventually(lambda: "stays in force" in self.cluster.daemons["planner"].log())
        refused = self.dmcast("reload", "--cluster", self.cluster.folder)
        self.assertEqual(refused.returncode, 2)
        self.assertIn("topology.yaml:6", refused.stderr)
        self.assertEqual(self.ids(), ["new"])


class Reload(Case):
    def test_a_relay_moves_its_port_and_shrugs_off_a_taken_one_without_a_glitch(self):
        self.make_clip(8)

        def write(address):
            self.write_topology(
                f"""
                nodes: {{origin: {{role: server}}, dorm: {{parent: origin, address: "{address}"}}}}
                requests: [{{id: a, at: dorm, clip: film, start: 0}}]
            """
            )

        write(f"127.0.0.1:{self.free_udp_port()}")
        cluster = Deployment(self)
        cluster.start_planner("--wait-for-clients", "--wait", "1min")
        cluster.start_node("origin")
        relay = cluster.start_node("dorm")
        client = cluster.record("a")
        cluster.wait_until_playing("a")
        write(moved := f"127.0.0.1:{self.free_udp_port()}")
        self.assertEqual(cluster.api("reload", "POST")[0], 204)
        eventually(lambda: cluster.node("dorm")["media"] == moved)
        write(f"127.0.0.1:{self.udp_socket().getsockname()[1]}")
        self.assertEqual(cluster.api("reload", "POST")[0], 204)
        eventually(lambda: f"the port is in use; media stays on {moved}" in relay.log())
        self.assertEnds(client)


class Restarts(Case):
    def setUp(self):
        super().setUp()
        self.make_clip(6)
        push = f"udp://127.0.0.1:{self.udp_socket().getsockname()[1]}"
        self.write_topology(
            f"nodes: {{origin: {{role: server}}}}\n"
            f"requests: [{{id: a, at: origin, clip: film, start: 1h, to: '{push}'}}]"
        )
        self.cluster = Deployment(self)
        self.cluster.start_planner()
        self.cluster.start_node("origin")
        self.cluster.wait_until_ready()

    def test_a_clip_that_the_server_has_lost_is_not_offered(self):
        self.cluster.kill("origin")
        (self.folder / "film.mp4").unlink()
        self.cluster.start_node("origin")
        eventually(lambda: not self.cluster.api("status")[1]["clips"][0]["playable"])
        status, why, _ = fetch(self.cluster.node("origin")["http"] + "/film.ts")
        self.assertEqual(status, 503)
        self.assertIn('cannot play the file of "film"', why.decode())
        self.assertNotIn("film.mp4", why.decode(), "the server's paths are not for viewers")
        self.assertIn("film.mp4", self.cluster.api("status")[1]["clips"][0]["trouble"])

    def test_the_server_judges_the_files_of_a_reload(self):
        (self.folder / "media").mkdir()
        (self.folder / "media/own.mp4").write_bytes((self.folder / "film.mp4").read_bytes())
        self.cluster.kill("origin")
        self.cluster.start_node("origin", "--media", "media")
        self.write_topology(
            "nodes: {origin: {role: server}}", "{own: {file: own.mp4}, film: {file: flim.mp4}}"
        )
        self.assertEqual(self.cluster.api("reload", "POST")[0], 204)
        eventually(lambda: self.cluster.api("clips?name=own")[1][0]["playable"])
        eventually(lambda: "flim.mp4" in self.cluster.api("clips?name=film")[1][0].get("trouble", ""))

    def test_a_new_run_is_not_mistaken_for_the_old(self):
        self.cluster.kill("planner")
        self.cluster.start_planner("--new-run")
        self.cluster.wait_until_ready()
        # By the time that this is reported, so is the end of the old run's stream.
        push = {"id": "b", "at": "origin", "clip": "film", "to": self.cluster.request("a")["to"]}
        self.cluster.api("requests", "POST", push)
        self.cluster.wait_until_playing("b")
        self.assertEqual(self.cluster.request("a")["state"], "booked")


class Description(Case):
    def assertDescribed(self, value, schema, where):
        """Every field that the planner sends is in the description, with its type."""
        if "$ref" in schema:
            schema = self.api["components"]["schemas"][schema["$ref"].split("/")[-1]]
        kinds = {
            "object": dict,
            "array": list,
            "string": str,
            "boolean": bool,
            "integer": int,
            "number": (int, float),
        }
        if value is None and schema.get("nullable"):
            return
        self.assertIsInstance(value, kinds[schema["type"]], where)
        self.assertIn(value, schema.get("enum", [value]), where)
        for item in value if isinstance(value, list) else []:
            self.assertDescribed(item, schema["items"], where)
        if isinstance(value, dict):
            self.assertLessEqual(set(schema.get("required", [])), set(value), where)
            for key, field in value.items():
                self.assertIn(key, schema["properties"], where)
                self.assertDescribed(field, schema["properties"][key], f"{where}.{key}")

    def test_the_openapi_file_has_exactly_the_planners_routes_and_fields(self):
        self.api = yaml.safe_load((ROOT / "docs/openapi.yaml").read_text())
        self.make_clip(8)
        self.write_topology(ONE_STREAM.replace("1min", "0s"))
        cluster = Deployment(self)
        cluster.start_planner()
        cluster.start_node("origin")
        cluster.start_node("dorm")
        cluster.wait_until_ready()
        push = {
            "id": "x",
            "at": "dorm",
            "clip": "film",
            "to": f"udp://127.0.0.1:{self.udp_socket().getsockname()[1]}",
        }
        cluster.api("requests", "POST", push)
        cluster.wait_until_playing("x")

        base, token = cluster.info["api"], cluster.info["token"]
        described = [
            (method.upper(), path)
            for path, item in self.api["paths"].items()
            for method in item
            if method != "parameters"
        ]
        routes = json.loads(fetch(base + "/api/v1", token=token)[1])["routes"]
        self.assertCountEqual([tuple(route.split()) for route in routes], described)
        for method, path in sorted(described, key=lambda route: route[0] == "DELETE"):
            operation, url = self.api["paths"][path][method.lower()], base + path.replace("{id}", "x")
            self.assertEqual(fetch(url, method)[0] == 401, operation.get("security") != [], path)
            status, body, _ = fetch(
                url, method, {"at": "dorm", "clip": "film"} if method == "POST" else None, token
            )
            content = operation["responses"][str(status)].get("content", {})
            if "application/json" in content:
                self.assertDescribed(json.loads(body), content["application/json"]["schema"], path)


if __name__ == "__main__":
    main()
