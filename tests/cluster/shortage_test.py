"""Daemons that run short of something, or restart, and what `status` then says."""
import contextlib
import os
import resource
import socket
import subprocess

from harness import BIN, Case, Deployment, eventually, fetch, main, metric

PAIR = "nodes: {origin: {role: server}, dorm: {parent: origin}}"


class Site(Deployment):
    def __init__(self, case, **limits):
        """Each keyword is a daemon, with a flag of prlimit."""
        super().__init__(case, prefix=lambda host: ["prlimit", limits[host]] if host in limits else [])
        self.start_planner()
        for name in "origin", "dorm":
            self.start_node(name, "--max-request-rate", "100000")
        self.wait_until_ready()

    def said(self):
        text = self.case.dmcast("status", "--cluster", self.folder).stdout
        return "\n".join(line for line in text.splitlines() if line.startswith("!") and "clamped" not in line)

    def connect(self, url, request=b""):
        host, port = url.split("//")[-1].split(":")
        connection = self.case.enterContext(socket.create_connection((host, int(port)), 10))
        connection.sendall(request)
        return connection


class OpenFiles(Case):
    def test_those_who_do_not_fit_are_told_so(self):
        resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
        self.make_clip(20, bitrate="50k")
        self.write_topology(PAIR)
        site = Site(self, dorm="--nofile=128", planner="--nofile=128")
        dorm = site.node("dorm")
        viewers = [
            site.connect(dorm["http"], b"GET /film.ts HTTP/1.1\r\nHost: x\r\n\r\n") for _ in range(300)
        ]
        answers = [viewer.recv(12)[-3:] for viewer in viewers]
        self.assertEqual(set(answers), {b"200", b"503"})
        self.assertGreater(answers.count(b"200"), 64)
        self.assertIn(b" 503 ", site.connect(dorm["rtsp"], b"OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n").recv(99))
        self.assertEqual(fetch(dorm["http"] + "/healthz")[0], 200)
        self.assertGreater(metric(dorm["http"], 'access_refusals_total{cause="files"}'), 100)
        eventually(lambda: "refused at its limit of 128 open files" in site.said())
        self.assertGreater(metric(site.info["api"], 'node_warnings{node="dorm"}'), 0)
        for viewer in viewers:
            viewer.close()
        eventually(lambda: fetch(dorm["http"] + "/clips.m3u")[0] == 200)

        for _ in range(200):
            site.connect(site.listen)
        eventually(lambda: "the planner: it is at its limit of 128 open files" in site.said())


class OutOfMemory(Case):
    def test_the_last_viewer_is_shed_and_the_first_plays_on(self):
        ffmpeg = (
            "ffmpeg -v error -f lavfi -i testsrc=s=160x90:r=10:d=7 -c:v libx264 -preset ultrafast -b:v 60M "
        )
        ffmpeg += "-minrate 60M -maxrate 60M -bufsize 6M -x264-params nal-hrd=cbr -pix_fmt yuv420p film.mp4"
        subprocess.run(ffmpeg.split(), cwd=self.folder, check=True)
        self.write_topology(
            PAIR.replace("parent: origin", "parent: origin, bandwidth: 1, memory: 64GiB, read_ahead: 0s")
        )
        site = Site(self, dorm=f"--data={110 << 20}")
        self.assertRegex(eventually(site.said), "dorm: `memory` is 64GiB, but `ulimit -d` leaves it")
        for name, start in ("first", "+1s"), ("last", "+7s"):
            to = f"udp://127.0.0.1:{self.udp_socket().getsockname()[1]}"
            booking = {"id": name, "at": "dorm", "clip": "film", "start": start, "to": to}
            self.assertEqual(site.api("requests", "POST", booking)[0], 201)
        eventually(lambda: "packets found no memory" in site.said())
        eventually(lambda: "packets" in site.request("first")["sent"])
        sent = site.request("first")["sent"]
        self.assertLess(sent["skipped"], sent["packets"] / 20)
        self.assertIsNone(site.daemons["dorm"].poll())
        self.assertGreater(metric(site.node("dorm")["http"], "out_of_memory_packets_total"), 0)


class ServerRestarts(Case):
    def test_a_server_that_restarts_is_named_and_the_link_is_not_blamed(self):
        self.make_clip(20)
        self.write_topology(PAIR)
        site = Site(self)
        self.assertEqual(site.node("dorm")["version"], self.dmcast("--version").stdout.split()[1])
        to = f"udp://127.0.0.1:{self.udp_socket().getsockname()[1]}"
        site.api("requests", "POST", {"id": "a", "at": "dorm", "clip": "film", "to": to})
        site.wait_until_playing("a")
        heard = []

        def has_said(words):
            heard.append(site.said())
            return words in heard[-1]

        site.kill("origin")
        eventually(lambda: has_said("cut off") and metric(site.node("dorm")["http"], "link_silent") == 1)
        site.start_node("origin")
        eventually(lambda: has_said("packets were missed while origin was down or restarting"))
        for _ in range(2):
            site.kill("origin")
            eventually(lambda: site.node("origin")["state"] == "down")
            site.start_node("origin")
            eventually(lambda: site.node("origin")["state"] == "up")
        eventually(lambda: has_said("origin: its daemon has restarted 3 times"))
        self.assertEqual(metric(site.info["api"], 'node_restarts_total{node="origin"}'), 3)
        self.assertNotRegex("\n".join(heard), "link|firewall|passes")


class Journal(Case):
    def test_lines_have_priorities_there_and_nowhere_else(self):
        self.dmcast("secret", "secret")
        with socket.socket() as nobody, (self.folder / "journal").open("w") as journal:
            nobody.bind(("127.0.0.1", 0))
            about = os.fstat(journal.fileno())
            self.environment["JOURNAL_STREAM"] = f"{about.st_dev}:{about.st_ino}"
            words = [BIN / "dmcast-relay", "--name", "a", "--planner", f"127.0.0.1:{nobody.getsockname()[1]}"]
            run = {"stderr": journal, "env": self.environment, "cwd": self.folder}
            subprocess.run([*words, "--secret-file", "missing"], **run)
            with contextlib.ExitStack() as running:
                running.callback(self.stop, subprocess.Popen([*words, "--secret-file", "secret"], **run))
                eventually(lambda: (self.folder / "journal").read_text().count("\n") >= 3)
        text = (self.folder / "journal").read_text()
        for line in "<3>dmcast-relay: .*missing", "<6>relay a serves", "<4>no link to the planner":
            self.assertRegex(text, "(?m)^" + line)
        self.assertRegex(self.dmcast(program="dmcast-relay").stderr, "^dmcast-relay: ")


if __name__ == "__main__":
    main()
