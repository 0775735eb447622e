"""What the cluster tests share: media, processes, and the two ways to run a cluster."""
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import textwrap
import time
import unittest
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("DMCAST_BIN", ROOT / "build/bin"))
FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y"]


def main():
    result = unittest.main(exit=False, verbosity=2).result
    sys.exit(1 if not result.wasSuccessful() else 77 if len(result.skipped) >= result.testsRun else 0)


def eventually(condition, patience=30):
    """Waits until the condition gives something true, and returns that."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"still not so after {patience} s: line {condition.__code__.co_firstlineno}")
        time.sleep(0.03)
    return result


def frames(file, kind="v"):
    """The checksum of each decoded frame."""
    lines = subprocess.run(
        [*FFMPEG, "-i", file, "-map", f"0:{kind}:0", "-fps_mode", "passthrough", "-f", "framemd5", "-"],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    return [line.split(",")[-1].strip() for line in lines.splitlines() if not line.startswith("#")]


def fetch(url, method="GET", body=None, token=None, context=None):
    """Returns the status, the body and the headers."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    request = urllib.request.Request(
        url, data, {"Authorization": f"Bearer {token}"} if token else {}, method=method
    )
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
    )
    try:
        with opener.open(request, timeout=30) as response:
            return response.status, response.read(), response.headers
    except urllib.error.HTTPError as error:
        return error.code, error.read(), error.headers


def metric(url, name):
    """The value of the sample whose name and labels are `name`, or 0."""
    lines = fetch(url + "/metrics")[1].decode().splitlines()
    return next((float(line.split()[-1]) for line in lines if line.startswith(f"dmcast_{name} ")), 0)


def is_alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Case(unittest.TestCase):
    """Has a folder of its own, and ends the processes that it started."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.environment = {
            **os.environ,
            "XDG_CACHE_HOME": str(self.folder / "cache"),
            "XDG_STATE_HOME": str(self.folder / "state"),
            "no_proxy": "*",
        }
        self.logs = []

    def start(self, name, *command, **options):
        log = self.folder / f"{name}.{len(self.logs)}.log"
        self.logs.append(log)
        with log.open("w") as file:
            process = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=self.folder,
                **{"env": self.environment, **options},
            )
        process.log = log.read_text
        self.addCleanup(self.stop, process)
        return process

    @staticmethod
    def stop(process):
        process.terminate()
        try:
            return process.wait(15)
        finally:
            process.kill()

    def assertEnds(self, process, status=0):
        self.assertEqual(process.wait(90), status, process.log())

    def dmcast(self, *arguments, program="dmcast"):
        return subprocess.run(
            [BIN / program, *map(str, arguments)],
            capture_output=True,
            text=True,
            timeout=90,
            cwd=self.folder,
            env=self.environment,
        )

    def make_clip(self, seconds, name="film.mp4", bitrate="1M"):
        """H.264 with B-frames and a keyframe every second, and AAC. Noise makes it fill its bitrate."""
        subprocess.run(
            [
                *FFMPEG,
                "-f",
                "lavfi",
                "-i",
                "testsrc2=size=320x180:rate=25,noise=alls=30:allf=t",
                "-f",
                "lavfi",
                "-i",
                "sine",
                "-t",
                str(seconds),
                "-c:v",
                "libx264",
                "-preset",
                "ultrafast",
                "-bf",
                "2",
                "-g",
                "25",
                "-b:v",
                bitrate,
                "-maxrate",
                bitrate,
                "-bufsize",
                "300k",
                "-pix_fmt",
                "yuv420p",
                "-c:a",
                "aac",
                self.folder / name,
            ],
            check=True,
        )
        return self.folder / name

    def prepared(self, name="film.mp4"):
        """The bytes that every whole recording of a clip must have."""
        self.assertEqual(
            self.dmcast("prepare", "--output", "prepared.ts", name, program="dmcast-server").returncode, 0
        )
        return (self.folder / "prepared.ts").read_bytes()

    def write_topology(self, text, clips="{film: {file: film.mp4}}"):
        (self.folder / "topology.yaml").write_text(f"version: 1\nclips: {clips}\n" + textwrap.dedent(text))
        return self.folder / "topology.yaml"

    def udp_socket(self):
        udp = self.enterContext(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        return udp

    def free_udp_port(self):
        """An even port that is free, as is the next."""
        for _ in range(100):
            with self.udp_socket() as first, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as second:
                port = first.getsockname()[1]
                with contextlib.suppress(OSError):
                    second.bind(("127.0.0.1", port ^ 1))
                    return port & ~1
        raise AssertionError("no two ports in a row are free")


class Cluster:
    """A planner, as its cluster.json describes it."""

    def __init__(self, case, folder):
        self.case, self.folder = case, folder
        self.entered = contextlib.nullcontext

    @property
    def info(self):
        return json.loads((self.folder / "cluster.json").read_text())

    def api(self, path, method="GET", body=None):
        with self.entered():
            status, text, headers = fetch(
                f"{self.info['api']}/api/v1/{path}", method, body, self.info["token"]
            )
        return status, json.loads(text) if headers["Content-Type"] == "application/json" else text

    def node(self, name):
        return next(node for node in self.api("status")[1]["nodes"] if node["name"] == name)

    def request(self, name):
        return self.api(f"requests/{name}")[1]

    def wait_until_playing(self, name):
        eventually(lambda: "sent" in self.request(name))


class Up(Cluster):
    """`dmcast up`, ready."""

    def __init__(self, case, *flags):
        super().__init__(case, case.folder / "out")
        self.process = case.start("up", BIN / "dmcast", "up", "topology.yaml", "--out", self.folder, *flags)
        eventually(lambda: (self.folder / "cluster.json").exists() or self.process.poll() is not None, 90)
        case.assertIsNone(self.process.poll(), self.process.log())

    def url(self, node, protocol="http"):
        return self.info["nodes"][node][protocol]

    def kill(self, node):
        os.kill(self.info["nodes"][node]["pid"], signal.SIGKILL)

    def report(self, status=0):
        """Waits for its end, which must leave no process behind."""
        self.case.assertEnds(self.process, status)
        pids = [self.info["planner_pid"], *(node["pid"] for node in self.info["nodes"].values())]
        self.case.assertEqual([pid for pid in pids if is_alive(pid)], [])
        return json.loads((self.folder / "report.json").read_text())


class Deployment(Cluster):
    """`dmcast serve` and daemons, one by one. `prefix` gives the words that run a program on a host."""

    def __init__(self, case, address="127.0.0.1", prefix=lambda host: []):
        super().__init__(case, case.folder / "planner")
        self.prefix, self.listen, self.api_address = prefix, f"{address}:0", "127.0.0.1:0"
        self.secret = case.folder / "secret"
        case.dmcast("secret", self.secret)
        self.daemons = {}

    def start_planner(self, *flags):
        (self.folder / "cluster.json").unlink(missing_ok=True)
        planner = self.daemons["planner"] = self.case.start(
            "planner",
            *self.prefix("planner"),
            BIN / "dmcast",
            "serve",
            "topology.yaml",
            "--state",
            self.folder,
            "--secret-file",
            self.secret,
            "--listen",
            self.listen,
            "--api",
            self.api_address,
            *flags,
        )
        eventually(lambda: (self.folder / "cluster.json").exists() or planner.poll() is not None)
        self.case.assertIsNone(planner.poll(), planner.log())
        self.listen, self.api_address = self.info["planner"], self.info["api"].split("//")[1]

    def start_node(self, name, *flags, secret=None, **options):
        program = "dmcast-server" if name == "origin" else "dmcast-relay"
        self.daemons[name] = self.case.start(
            name,
            *self.prefix(name),
            BIN / program,
            "--name",
            name,
            "--planner",
            self.listen,
            "--secret-file",
            secret or self.secret,
            *flags,
            **options,
        )
        return self.daemons[name]

    def wait_until_ready(self):
        def ready():
            status = self.api("status")[1]
            return (
                status["running"]
                and all(node["state"] == "up" for node in status["nodes"])
                and all(clip["playable"] for clip in status["clips"])
            )

        eventually(ready)

    def kill(self, name):
        self.daemons[name].kill()
        self.daemons[name].wait()

    def record(self, request, host=None):
        url = eventually(lambda: self.request(request).get("collect"))
        return self.case.start(
            request,
            *self.prefix(host),
            BIN / "dmcast-client",
            url,
            "-o",
            f"{request}.ts",
            "--report",
            f"{request}.json",
        )

    def received(self, request):
        return json.loads((self.case.folder / f"{request}.json").read_text())
