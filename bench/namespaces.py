"""Hosts in network namespaces of their own, for the benchmarks. Needs root."""
import contextlib
import ctypes
import itertools
import json
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

BIN = Path(os.environ.get("DMCAST_BIN", Path(__file__).resolve().parents[1] / "build/bin"))
FFMPEG = ["ffmpeg", "-nostdin", "-v", "error"]
NUMBERS = itertools.count()


def run(*words: object, text: str | None = None) -> str:
    command = [str(word) for word in words]
    return subprocess.run(command, input=text, check=True, stdout=subprocess.PIPE, text=True).stdout


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 90
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("a program did not get ready")
        time.sleep(0.2)


class Network(contextlib.ExitStack):
    """Its programs run in `folder`. Leaving it ends them, and removes the hosts."""

    def __init__(self, folder: Path, *hosts: str) -> None:
        super().__init__()
        self.folder = folder
        self.names = {host: f"dmcast-{os.getpid()}-{next(NUMBERS)}-{host}" for host in hosts}
        for host, name in self.names.items():
            run("ip", "netns", "add", name)
            self.callback(run, "ip", "netns", "delete", name)
            self.ip(host, "link set lo up")

    def __exit__(self, *details: Any) -> Literal[False]:
        super().__exit__(*details)
        return False

    def ip(self, host: str, command: str) -> str:
        return run("ip", "-n", self.names[host], *command.split())

    def run(self, host: str, *words: object, text: str | None = None) -> str:
        return run("ip", "netns", "exec", self.names[host], *words, text=text)

    def start(self, host: str, *words: object) -> "subprocess.Popen[bytes]":
        command = ["ip", "netns", "exec", self.names[host], *map(str, words)]
        log = self.enter_context((self.folder / f"{host}.log").open("a"))
        process = subprocess.Popen(command, cwd=self.folder, stdin=subprocess.PIPE, stdout=log, stderr=log)
        self.callback(self.enter_context(process).terminate)
        return process

    def address(self, host: str, device: str, address: str) -> None:
        """A burst is cut into datagrams before it leaves, as on a real wire."""
        self.ip(host, f"address add {address}/24 dev {device}")
        self.ip(host, f"link set {device} up gso_max_segs 1")

    def move_to(self, host: str) -> None:
        """The calling thread's new sockets then belong to that host."""
        with open(f"/run/netns/{self.names[host]}") as namespace:
            if ctypes.CDLL(None).setns(namespace.fileno(), 0) != 0:
                raise OSError("cannot enter the namespace")

    def start_nginx(self, host: str, http: str) -> None:
        (self.folder / f"{host}.conf").write_text(
            f"daemon off; user root; pid {host}.pid; events {{}} http {{ access_log off; {http} }}"
        )
        self.start(host, "nginx", "-p", self.folder, "-e", "stderr", "-c", f"{host}.conf")
        wait_for((self.folder / f"{host}.pid").exists)

    def start_dmcast(self, topology: str, origin: str, relay: str, listen: str) -> None:
        """The planner and the server on the host "origin", at that address, and a relay on its own."""
        (self.folder / "topology.yaml").write_text(topology)
        run(BIN / "dmcast", "secret", self.folder / "secret")
        joining = ["--planner", f"{origin}:7400", "--secret-file", "secret"]
        serving = ["serve", "topology.yaml", "--state", "state", "--listen", *joining[1:]]
        self.start("origin", BIN / "dmcast", *serving)
        self.start("origin", BIN / "dmcast-server", "--name", "origin", *joining)
        ports = ["--listen", listen, "--http-port", "8080", "--disk", "disk"]
        self.start(relay, BIN / "dmcast-relay", "--name", relay, *ports, *joining)

        def ready() -> bool:
            status = self.status()
            linked = status["nodes"][1].get("store", {}).get("linked")
            return bool(linked and status["running"] and all(clip["playable"] for clip in status["clips"]))

        wait_for((self.folder / "state/cluster.json").exists)
        wait_for(ready)

    def dmcast(self, *words: object) -> str:
        return self.run("origin", BIN / "dmcast", *words, "--cluster", self.folder / "state")

    def status(self) -> Any:
        return json.loads(self.dmcast("status", "--json"))
