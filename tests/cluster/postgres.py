"""A PostgreSQL server of a test's own, and planners that share one."""
import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

from harness import BIN, Cluster, Deployment, eventually, fetch


def free_tcp_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres:
    def __init__(self, case, primary=None):
        """With `primary`, it is a replica of that."""
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
        if not found[-1]:
            (case.fail if os.environ.get("CI") else case.skipTest)("this needs the package postgresql")
        self.case, self.programs, self.port = case, Path(found[-1]).parent, free_tcp_port()
        self.url = f"postgresql://dmcast@127.0.0.1:{self.port}/postgres"
        self.user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it does not run as root
        self.folder = case.enterContext(tempfile.TemporaryDirectory())
        if self.user:
            shutil.chown(self.folder, "nobody")
        if primary:
            self.run("pg_basebackup", "-d", primary.url, "-D", self.folder, "-R", "-N", "-c", "fast")
        else:
            self.run(
                "initdb", "-D", self.folder, "-U", "dmcast", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"
            )
        self.start()

    def run(self, program, *words):
        done = subprocess.run(
            [self.programs / program, *words], capture_output=True, text=True, cwd="/", **self.user
        )
        self.case.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout.strip()

    def sql(self, statement):
        return self.run("psql", "-XAt", "-d", self.url, "-c", statement)

    def start(self):
        flags = ["-D", self.folder, "-p", self.port, "-h", "127.0.0.1", "-k", "", "-F"]
        self.process = self.case.start(
            "postgres", "env", "-C", "/", self.programs / "postgres", *flags, **self.user
        )
        self.case.addCleanup(self.crash, self.process)
        ready = [self.programs / "pg_isready", "-q", "-d", self.url]
        eventually(lambda: subprocess.run(ready).returncode == 0 or self.process.poll() is not None)
        self.case.assertIsNone(self.process.poll(), self.process.log())

    def crash(self, process=None):
        """It ends at once, and must recover at its next start."""
        (process or self.process).send_signal(signal.SIGQUIT)
        (process or self.process).wait(30)


class Wire:
    """A way to the database that can be cut, after which nothing passes and nothing is closed."""

    def __init__(self, case, postgres):
        self.case, self.target = case, ("127.0.0.1", postgres.port)
        self.listener = case.enterContext(socket.create_server(("127.0.0.1", 0)))
        self.url = postgres.url.replace(str(postgres.port), str(self.listener.getsockname()[1]))
        self.is_cut = False
        self.last_words = None  # it is cut just after a statement with these has passed
        self.sockets = [self.listener]
        case.addCleanup(self.close)
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                self.sockets.append(near := self.listener.accept()[0])
                self.sockets.append(far := socket.create_connection(self.target))
                for ends in (near, far), (far, near):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                if not self.is_cut:
                    self.is_cut = self.last_words is not None and self.last_words in data
                    sink.sendall(data)

    def close(self):
        for one in self.sockets:
            with contextlib.suppress(OSError), one:
                one.shutdown(socket.SHUT_RDWR)


class Planner(Cluster):
    def __init__(self, fleet, name, url, *flags):
        super().__init__(fleet.case, fleet.case.folder / name)
        words = ["--state", name, "--secret-file", fleet.secret, "--token-file", "token", "--database", url]
        words += ["--listen", "127.0.0.1:0", "--api", "127.0.0.1:0", *flags]
        self.process = self.case.start(name, BIN / "dmcast", "serve", fleet.topology, *words)
        self.case.addCleanup(self.process.send_signal, signal.SIGCONT)
        eventually(lambda: (self.folder / "cluster.json").exists() or self.process.poll() is not None)
        self.case.assertIsNone(self.process.poll(), self.process.log())

    def health(self):
        return fetch(self.info["api"] + "/healthz")[1].decode().strip()


class Fleet(Deployment):
    """Its nodes and commands know all of its planners, and api() asks whichever is active."""

    def __init__(self, case):
        super().__init__(case)
        case.dmcast("secret", "token")
        self.planners, self.topology = [], "topology.yaml"

    def add_planner(self, url, *flags):
        self.planners.append(planner := Planner(self, f"planner-{len(self.planners)}", url, *flags))
        self.listen = ",".join(one.info["planner"] for one in self.planners)
        eventually(lambda: planner.health() == ("ok" if len(self.planners) == 1 else "standby"))
        if len(self.planners) == 1:
            self.follow(planner)
        return planner

    def follow(self, planner, patience=30):
        eventually(lambda: planner.health() == "ok", patience)
        self.folder = planner.folder

    def command(self, *words):
        addresses = [word for one in self.planners for word in ("--api", one.info["api"])]
        return self.case.dmcast(*words, *addresses, "--token-file", "token")

    def status(self):
        done = self.command("status", "--json")
        self.case.assertEqual(done.returncode, 0, done.stderr)
        return json.loads(done.stdout)
