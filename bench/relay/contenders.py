"""Each way of fanning a stream out, started and measured in the same manner."""
import contextlib
import json
import os
import socket
import subprocess
import tempfile
import time
import urllib.request
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Callable

BUILD = Path(__file__).resolve().parents[2] / "build"


@dataclass(frozen=True)
class Load:
    viewers: int
    megabits: int
    spread: float = 8  # seconds between the first viewer's start and the last's
    window: float = 8  # seconds measured, once all are playing

    def __str__(self) -> str:
        return f"{self.viewers} × {self.megabits} Mbit/s"

    @property
    def step(self) -> float:
        return round(self.spread / max(self.viewers - 1, 1), 3)

    @property
    def pattern(self) -> list[str]:
        return [f"{self.megabits}Mbit/s", f"{self.spread + self.window + 8}s"]


@dataclass
class Result:
    load: Load
    received: dict[str, int]
    cpu_seconds: float
    resident: int
    planned: int | None = None

    @property
    def gbit_per_cpu_second(self) -> float:
        return self.received["packets"] * 1316 * 8e-9 / self.cpu_seconds

    @property
    def cores(self) -> float:
        return self.cpu_seconds / self.load.window


def cpu_seconds(pids: list[int]) -> float:
    files = [file for pid in pids for file in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def resident_bytes(pids: list[int]) -> int:
    """One process's peak resident set; for several, the sum of their shares, so that libraries count once."""
    file, key = ("status", "VmHWM:") if len(pids) == 1 else ("smaps_rollup", "Pss:")
    return sum(int(Path(f"/proc/{pid}/{file}").read_text().split(key)[1].split()[0]) for pid in pids) * 1024


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("a program did not get ready")
        time.sleep(0.02)


def sleep_until(moment: float) -> None:
    time.sleep(max(0, moment - time.time()))


def fetch(request: urllib.request.Request | str) -> bytes:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return bytes(response.read())


def free_port(kind: int) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Trial(contextlib.ExitStack):
    """One contender under one load. All that it starts ends with it."""

    def __init__(self, load: Load) -> None:
        super().__init__()
        self.load = load
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.until = 0.0

    def start(self, *command: object, talk: bool = False) -> "subprocess.Popen[str]":
        pipe = subprocess.PIPE if talk else subprocess.DEVNULL
        process = subprocess.Popen(
            [str(word) for word in command],
            stdin=pipe,
            stdout=pipe,
            text=True,
            cwd=self.folder,
            stderr=None if talk else subprocess.DEVNULL,
        )
        self.enter_context(process)
        self.callback(process.terminate)
        return process

    def tool(self, name: str, *words: object, talk: bool = False) -> "subprocess.Popen[str]":
        return self.start(BUILD / "bench/bench-relay-tool", name, *self.load.pattern, *words, talk=talk)

    def listen_udp(self) -> list[str]:
        self.audience = self.tool("udp", self.load.viewers, talk=True)
        assert self.audience.stdout
        return self.audience.stdout.readline().split()

    def listen_http(self, port: int, paths: list[str], tool: str = "http") -> None:
        self.audience = self.tool(tool, port, *paths, talk=True)

    def expect(self, start: float, exact: bool = False) -> None:
        """Tells the viewers when the first of them begins."""
        self.until = start + self.load.spread + 2 + self.load.window
        times = [self.until - self.load.window, self.until, start if exact else 0, self.load.step]
        print(*(round(value * 1e6) for value in times), file=self.audience.stdin, flush=True)

    def measure(self, pids: list[int], meanwhile: Callable[[], None] = lambda: None) -> Result:
        sleep_until(self.until - self.load.window)
        before = cpu_seconds(pids)
        meanwhile()
        sleep_until(self.until)
        used, resident = cpu_seconds(pids) - before, resident_bytes(pids)
        return Result(self.load, json.loads(self.audience.communicate()[0]), used, resident)


class Cluster:
    """The real planner and a real relay, fed by a server that sends the pattern."""

    def __init__(self, trial: Trial, topology: dict[str, Any], relay_flags: list[str]) -> None:
        self.trial = trial
        self.write(topology)
        trial.start(
            BUILD / "bin/dmcast",
            "serve",
            "topology.yaml",
            "--state",
            ".",
            "--listen",
            "127.0.0.1:0",
            "--api",
            "127.0.0.1:0",
        )
        wait_for((trial.folder / "cluster.json").exists)
        self.info = json.loads((trial.folder / "cluster.json").read_text())
        trial.tool("serve", self.info["planner"], "secret")
        relays = [name for name in topology["nodes"] if name != "origin"]
        self.relays = {name: self.start_relay(name, relay_flags) for name in relays}
        self.relay = self.relays["relay"]
        wait_for(lambda: self.ask("status")["running"] and self.node()["state"] == "up")

    def write(self, topology: dict[str, Any]) -> None:
        (self.trial.folder / "topology.yaml").write_text(json.dumps(topology))

    def start_relay(self, name: str, flags: list[str]) -> "subprocess.Popen[str]":
        planner = ["--planner", self.info["planner"], "--secret-file", "secret"]
        return self.trial.start(BUILD / "bin/dmcast-relay", "--name", name, *planner, *flags)

    def ask(self, path: str, body: object = None) -> Any:
        data = None if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.info['token']}"}
        return json.loads(
            fetch(urllib.request.Request(f"{self.info['api']}/api/v1/{path}", data, headers)) or "0"
        )

    def node(self) -> Any:
        return self.ask("status")["nodes"][-1]

    def first_start(self) -> float:
        return datetime.fromisoformat(self.ask("requests/v0")["start"]).timestamp()

    def measure(self, trial: Trial, meanwhile: Callable[[], None] = lambda: None) -> Result:
        result = trial.measure([self.relay.pid], meanwhile)
        result.planned = self.node()["memory"]["planned_peak_bytes"]
        return result


def bookings(load: Load, destinations: list[str], clips: list[str]) -> list[dict[str, str]]:
    """The viewers take the clips in turn. One with no destination collects its stream by HTTP."""
    return [
        {"id": f"v{i}", "at": "relay", "clip": clips[i % len(clips)], "start": f"{1 + i * load.step:.3f}s"}
        | ({"to": to} if to else {})
        for i, to in enumerate(destinations)
    ]


def one_stream(load: Load, destinations: list[str], reserve: int = 0) -> dict[str, Any]:
    relay = {"parent": "origin", "bandwidth": 1 + reserve, "reserve": reserve}
    return {
        "clips": {"clip": {"file": "pattern"}},
        "nodes": {"origin": {"role": "server"}, "relay": relay},
        "requests": bookings(load, destinations, ["clip"]),
    }


def push_cluster(trial: Trial, *flags: str, unbooked: bool = False) -> Cluster:
    destinations = [f"rtp://127.0.0.1:{port}" for port in trial.listen_udp()]
    cluster = Cluster(trial, one_stream(trial.load, destinations, 20 if unbooked else 0), list(flags))
    trial.expect(cluster.first_start(), exact=True)
    return cluster


def dmcast(trial: Trial, *flags: str) -> Result:
    return push_cluster(trial, *flags).measure(trial)


def dmcast_http(trial: Trial) -> Result:
    cluster = Cluster(trial, one_stream(trial.load, [""] * trial.load.viewers), [])
    trial.listen_http(
        int(cluster.node()["http"].rpartition(":")[2]), [f"/requests/v{i}" for i in range(trial.load.viewers)]
    )
    trial.expect(cluster.first_start(), exact=True)
    return cluster.measure(trial)


def bare_loop(trial: Trial) -> Result:
    burst = min(16, int(0.020 * trial.load.megabits * 1e6 / (1316 * 8)) + 1)
    ports = trial.listen_udp()
    trial.expect(time.time() - trial.load.spread)  # all begin at once
    return trial.measure([trial.tool("bare", burst, *ports).pid])


def multicat(trial: Trial) -> Result:
    trial.tool("files", "clip").wait()
    ports, pids = trial.listen_udp(), []
    trial.expect(start := time.time())
    for index, port in enumerate(ports):
        sleep_until(start + index * trial.load.step)
        pids.append(trial.start("multicat", "clip.ts", f"127.0.0.1:{port}").pid)
    return trial.measure(pids)


def gstreamer(trial: Trial) -> Result:
    ports, source = trial.listen_udp(), free_port(socket.SOCK_DGRAM)
    branches = "".join(
        f" t. ! queue max-size-buffers=0 max-size-bytes=0 max-size-time=0 ! udpsink host=127.0.0.1"
        f" port={port} async=false ts-offset={round(index * trial.load.step * 1e9)}"
        for index, port in enumerate(ports)
    )
    pipeline = trial.start(
        "gst-launch-1.0",
        *f"udpsrc address=127.0.0.1 port={source} buffer-size=4194304 ! tee name=t{branches}".split(),
    )
    wait_for(lambda: len(os.listdir(f"/proc/{pipeline.pid}/task")) > len(ports))
    trial.expect(time.time())
    trial.tool("bare", 1, source)
    return trial.measure([pipeline.pid])


def start_nginx(trial: Trial, settings: str) -> tuple[int, int]:
    """Returns its process id and its port."""
    port = free_port(socket.SOCK_STREAM)
    temporary = "".join(
        f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (trial.folder / "nginx.conf").write_text(
        "user root; daemon off; master_process off; pid nginx.pid; events { worker_connections 4096; }"
        f"http {{ access_log off; sendfile on; {temporary}"
        f"server {{ listen 127.0.0.1:{port}; root .; {settings} }} }}"
    )
    server = trial.start("/usr/sbin/nginx", "-p", trial.folder, "-c", "nginx.conf", "-e", "stderr")
    wait_for((trial.folder / "nginx.pid").exists)
    return server.pid, port


def nginx(trial: Trial) -> Result:
    trial.tool("files", "clip").wait()
    pid, port = start_nginx(trial, f"limit_rate {trial.load.megabits * 125000};")
    trial.listen_http(port, ["/clip.ts"] * trial.load.viewers)
    trial.expect(time.time())
    return trial.measure([pid])
