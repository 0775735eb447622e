"""Clips that a relay holds on its disk: served by HLS, and read cold for RTP viewers."""
import json
import os
import time
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from contenders import Cluster, Load, Result, Trial, fetch, start_nginx, wait_for

HLS_CLIPS = 20
FLAGS = ["--disk", "disk", "--max-viewers", "4000"]
FILL_MEGABITS = 200


def topology(held: list[str], **limits: str) -> dict[str, Any]:
    relay = {"parent": "origin", "disk": "20GB", "hold": ["held*"], **limits}
    return {
        "clips": {clip: {"file": clip} for clip in held},
        "nodes": {"origin": {"role": "server"}, "relay": relay},
    }


def holding(trial: Trial, clips: list[str], **limits: str) -> Cluster:
    cluster = Cluster(trial, topology(clips, **limits), FLAGS)
    url = cluster.node()["http"] + "/clips.json"
    for count in range(1, len(clips) + 1):
        wait_for(lambda: sum(clip["held"] for clip in json.loads(fetch(url))["clips"]) >= count)
    return cluster


def admit(url: str, clip: str) -> str:
    """Returns the folder of a new viewer's segments."""
    return "/" + fetch(f"{url}/{clip}.m3u8").decode().split()[-1].removesuffix("/list.m3u8")


def watch(trial: Trial, pid: int, port: int, folders: list[str]) -> Result:
    trial.listen_http(port, folders, "hls")
    trial.expect(time.time())
    return trial.measure([pid])


def watch_at_relay(trial: Trial, cluster: Cluster, clips: list[str]) -> Result:
    url = cluster.node()["http"]
    return watch(trial, cluster.relay.pid, int(url.rpartition(":")[2]), [admit(url, clip) for clip in clips])


def hls(load: Load, rounds: int) -> dict[str, list[Result]]:
    """Of dmcast and of nginx in turn. nginx has the segments that dmcast has given."""
    clips = [f"held{number}" for number in range(HLS_CLIPS)]
    watched = [clips[viewer % len(clips)] for viewer in range(load.viewers)]
    results: dict[str, list[Result]] = {"dmcast": [], "nginx": []}
    with Trial(load) as trial:
        cluster = holding(trial, clips)
        url = cluster.node()["http"]
        for clip in clips:
            (trial.folder / clip).mkdir()
            folder = url + admit(url, clip)
            for name in fetch(f"{folder}/list.m3u8").decode().split():
                if name.endswith(".ts"):
                    (trial.folder / clip / name).write_bytes(fetch(f"{folder}/{name}"))
        os.sync()
        pid, port = start_nginx(trial, "tcp_nopush on;")
        for _ in range(rounds):
            results["dmcast"].append(watch_at_relay(trial, cluster, watched))
            results["nginx"].append(watch(trial, pid, port, [f"/{clip}" for clip in watched]))
    return results


def first_viewings(trial: Trial) -> Result:
    """Each viewer has a clip of its own, so every segment has to be checked before it is sent."""
    clips = [f"held{number}" for number in range(trial.load.viewers)]
    return watch_at_relay(trial, holding(trial, clips), clips)


def forget_pages(files: list[Path]) -> None:
    os.sync()
    for path in files:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def megabits_of_disk(files: list[Path]) -> float:
    forget_pages(files)
    began = time.perf_counter()
    size = sum(len(path.read_bytes()) for path in files)
    return 8e-6 * size / (time.perf_counter() - began)


def cold(trial: Trial) -> tuple[Result, float, float]:
    """Each viewer has a clip of its own. Also returns the Mbit/s of the disk alone, and of the fill."""
    clips = [f"held{number}" for number in range(trial.load.viewers)]
    cluster = holding(trial, clips)
    files = list((trial.folder / "disk/clips").iterdir())
    disk_rate = megabits_of_disk(files)
    forget_pages(files)

    more = [f"held-later{number}" for number in range(trial.load.viewers // 2)]
    cluster.write(topology(clips + more, bandwidth=f"{FILL_MEGABITS}Mbit/s", memory="2GiB"))
    cluster.ask("reload", {})
    start = round(time.time()) + 5
    for viewer, port in enumerate(trial.listen_udp()):
        time_of_day = datetime.fromtimestamp(start + viewer * trial.load.step, timezone.utc).isoformat()
        cluster.ask(
            "requests",
            {"at": "relay", "clip": clips[viewer], "start": time_of_day, "to": f"rtp://127.0.0.1:{port}"},
        )
    trial.expect(start, exact=True)

    def written() -> int:
        return int(Path(f"/proc/{cluster.relay.pid}/io").read_text().split("\nwrite_bytes:")[1].split()[0])

    before: list[int] = []
    result = trial.measure([cluster.relay.pid], lambda: before.append(written()))
    return result, disk_rate, 8e-6 * (written() - before[0]) / trial.load.window
