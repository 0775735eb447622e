"""The real daemons on free loopback ports, for scripts/check-upgrade and the benchmarks."""
import json
import os
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, TypeVar

T = TypeVar("T")
ROOT = Path(__file__).resolve().parents[1]


class Fault(Exception):
    """The product did not do what it should."""


def eventually(what: str, condition: Callable[[], T | None], patience: float = 60, rest: float = 0.05) -> T:
    """Waits until the condition gives something true, and returns that."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise Fault(f"waited {patience:.0f} s for {what}")
        time.sleep(rest)
    return result


def fetch(url: str, method: str = "GET", body: object = None, token: str = "") -> tuple[int, bytes]:
    data = None if body is None else json.dumps(body).encode()
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(url, data, headers, method=method), timeout=120) as response:
            return response.status, response.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def make_clip(file: Path, seconds: float, size: str = "320x180") -> None:
    subprocess.run(
        f"ffmpeg -nostdin -v error -f lavfi -i testsrc2=size={size}:rate=25 -t {seconds} -c:v libx264 "
        "-preset ultrafast -g 25 -pix_fmt yuv420p".split()
        + [str(file)],
        check=True,
    )


class Daemons:
    """A cluster in a folder that has its topology.yaml. Its server is "origin". Leaving ends them all."""

    def __init__(self, folder: Path, programs: Path) -> None:
        self.folder = folder
        self.environment = {**os.environ, "XDG_CACHE_HOME": str(folder), "XDG_STATE_HOME": str(folder)}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.info = {"planner": "127.0.0.1:0", "api": "http://127.0.0.1:0"}
        self.run(programs / "dmcast", "secret", "secret")

    def __enter__(self) -> "Daemons":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for name in list(self.processes):
            if kind is not None:
                print(f"--- {name}", *self.log(name).splitlines()[-15:], sep="\n")
            self.stop(name)

    def run(self, *command: object) -> str:
        """Returns the output of a command that must succeed."""
        words = [str(word) for word in command]
        result = subprocess.run(words, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        if result.returncode != 0:
            raise Fault(f"{' '.join(words)} ended with {result.returncode}: {result.stderr}")
        return result.stdout

    def start(self, name: str, *command: object) -> None:
        """Takes the place of the process of that name, if there is one."""
        self.stop(name)
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                [str(word) for word in command],
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def stop(self, name: str) -> None:
        if process := self.processes.pop(name, None):
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def start_planner(self, programs: Path, *flags: str) -> None:
        """At the addresses that it had before, if it has run before."""
        announcement = self.folder / "state/cluster.json"
        announcement.unlink(missing_ok=True)
        addresses = ["--listen", self.info["planner"], "--api", self.info["api"].removeprefix("http://")]
        files = ["topology.yaml", "--state", "state", "--secret-file", "secret"]
        self.start("planner", programs / "dmcast", "serve", *files, *addresses, *flags)
        eventually("the planner", lambda: announcement.exists() or self.processes["planner"].poll(), 180)
        if not announcement.exists():
            raise Fault("the planner did not start")
        self.info = json.loads(announcement.read_text())

    def start_node(self, programs: Path, name: str, *flags: str) -> None:
        program = programs / ("dmcast-server" if name == "origin" else "dmcast-relay")
        ports = ["--listen", "127.0.0.1", "--http-port", "0", "--rtsp-port", "0"]
        planner = ["--planner", self.info["planner"], "--secret-file", "secret"]
        self.start(name, program, "--name", name, *planner, *ports, *flags)

    def call(self, path: str, method: str = "GET", body: object = None) -> tuple[int, Any]:
        url = f"{self.info['api']}/api/v1/{path}".rstrip("/")
        status, text = fetch(url, method, body, self.info["token"])
        return status, json.loads(text) if text else None

    def api(self, path: str, method: str = "GET", body: object = None) -> Any:
        """The answer to a call that must succeed."""
        status, answer = self.call(path, method, body)
        if status >= 300:
            raise Fault(f"{method} {path} was answered with {status}: {answer}")
        return answer

    def node(self, name: str) -> Any:
        return next(node for node in self.api("status")["nodes"] if node["name"] == name)

    def wait_until_ready(self, patience: float = 60, rest: float = 0.05) -> None:
        def is_ready() -> bool:
            status = self.api("status")
            nodes_up = all(node["state"] == "up" for node in status["nodes"])
            return bool(status["running"] and nodes_up and all(clip["playable"] for clip in status["clips"]))

        eventually("all nodes and clips", is_ready, patience, rest)
