"""Measures dmcast-relay beside its peers, for docs/performance.md, and judges the targets."""
import argparse
import os
import random
import socket
import sys
import time
import urllib.parse
from typing import Callable

import contenders
import hop
import stored
from contenders import Cluster, Load, Result, Trial

MIB = 1 << 20
LOADS = [Load(10, 4), Load(100, 4), Load(25, 40), Load(1000, 4)]
# Each with the number of cores that it can use.
CONTENDERS: dict[str, tuple[Callable[[Trial], Result], int]] = {
    "dmcast": (contenders.dmcast, 1),
    "bare loop": (contenders.bare_loop, 1),
    "dmcast --burst 1": (lambda trial: contenders.dmcast(trial, "--burst", "1"), 1),
    "dmcast --threads 2": (lambda trial: contenders.dmcast(trial, "--threads", "2"), 2),
    "multicat": (contenders.multicat, os.cpu_count() or 1),
    "GStreamer": (contenders.gstreamer, os.cpu_count() or 1),
    "dmcast, HTTP": (contenders.dmcast_http, 1),
    "nginx, HTTP": (contenders.nginx, 1),
}
# A sender with so many viewers, another, and the least ratio of their bytes for each CPU-second.
RATIOS = [
    (("dmcast", 100), ("multicat", 100), 15),
    (("dmcast", 100), ("GStreamer", 100), 10),
    (("dmcast", 1000), ("bare loop", 1000), 0.75),
    (("dmcast", 1000), ("dmcast", 100), 1),
    (("dmcast, HTTP", 1000), ("nginx, HTTP", 1000), 0.5),
]
# A machine speeds up and slows down, so those that are compared take turns this often.
ROUNDS = 3
Targets = list[tuple[str, bool]]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading() -> None:
    print()
    row(
        "Load",
        "Sender",
        "Gbit per CPU-second",
        "Cores",
        "Lost",
        "Lateness in ms: median / 99% / worst",
        "Burst: median / largest",
        "Resident MiB (planned)",
    )
    print("|---|---|" + "--:|" * 6)


def show(name: str, result: Result) -> None:
    got = result.received
    planned = "" if result.planned is None else f" ({result.planned / MIB:.1f})"
    row(
        result.load,
        name,
        f"{result.gbit_per_cpu_second:.2f}",
        f"{result.cores:.3f}",
        got["lost"] + got["wrong"],
        " / ".join(f"{got[key] / 1000:.1f}" for key in ("median_us", "p99_us", "worst_us")),
        f"{got['median_burst']} / {got['largest_burst']}",
        f"{result.resident / MIB:.1f}{planned}",
    )


def is_whole(result: Result) -> bool:
    expected = result.load.viewers * result.load.window * result.load.megabits * 1e6 / (1316 * 8)
    return (
        result.received["lost"] + result.received["wrong"] == 0
        and result.received["packets"] > 0.99 * expected
    )


def memory_target(result: Result) -> tuple[str, bool]:
    allowed = 1.05 * (result.planned or 0) + 16 * MIB + 4096 * result.load.viewers
    return (
        f"{result.load.viewers} viewers: {result.resident / MIB:.1f} MiB resident, of {allowed / MIB:.1f}",
        result.resident <= allowed,
    )


def typical(rounds: list[Result]) -> Result:
    """The round with the median cost, unless one has lost packets."""
    ordered = sorted(rounds, key=lambda result: result.gbit_per_cpu_second)
    damaged = [result for result in ordered if result.received["lost"] + result.received["wrong"]]
    return damaged[0] if damaged else ordered[len(ordered) // 2]


def once(run: Callable[[Trial], Result], load: Load) -> Result:
    with Trial(load) as trial:
        result = run(trial)
    return result


def fan_out(names: list[str], loads: list[Load]) -> dict[tuple[str, int], Result]:
    results: dict[tuple[str, int], Result] = {}
    compared = {key for ours, other, _ in RATIOS for key in (ours, other)}
    heading()
    for load in loads:
        rounds: dict[str, list[Result]] = {}
        for name in names:
            best = max(
                (result.gbit_per_cpu_second for key, result in results.items() if key[0] == name), default=1e9
            )
            needed = load.viewers * load.megabits / 1000 / best
            if needed <= 0.9 * CONTENDERS[name][1] or (name, load.viewers) in compared:
                rounds[name] = []
            else:
                row(load, name, "not run", f"would need {needed:.1f}", *[""] * 4)
        for number in range(ROUNDS):
            for name, done in rounds.items():
                if number == 0 or (name, load.viewers) in compared:
                    done.append(once(CONTENDERS[name][0], load))
        for name, done in rounds.items():
            results[name, load.viewers] = typical(done)
            show(name, results[name, load.viewers])
    return results


def ratio_target(what: str, ours: Result, theirs: Result, least: float) -> tuple[str, bool]:
    ratio = ours.gbit_per_cpu_second / theirs.gbit_per_cpu_second
    return f"{what}: {ratio:.2f} times the bytes for each CPU-second, of {least} wanted", ratio >= least


def fan_out_targets(results: dict[tuple[str, int], Result]) -> Targets:
    targets: Targets = []
    for ours, other, least in RATIOS:
        if ours in results and other in results:
            what = f"{ours[0]} with {ours[1]} viewers, against {other[0]} with {other[1]}"
            targets.append(ratio_target(what, results[ours], results[other], least))
    for (name, viewers), result in results.items():
        got = result.received
        if name == "dmcast":
            targets.append(
                (
                    f"{viewers} viewers: all packets, 99% within 25 ms, bursts within 16 datagrams and 20 ms",
                    is_whole(result)
                    and got["p99_us"] <= 25000
                    and got["earliest_us"] >= -21000
                    and got["largest_burst"] <= 16,
                )
            )
            targets.append(memory_target(result))
    return targets


def hls() -> Targets:
    rounds = stored.hls(Load(1000, 4, spread=4, window=12), ROUNDS)
    heading()
    for name, done in rounds.items():
        show(f"{name}, HLS", typical(done))
    ours = typical(rounds["dmcast"])
    show("dmcast, HLS, first viewings", once(stored.first_viewings, Load(100, 4, spread=2)))
    return [
        ratio_target("HLS against nginx", ours, typical(rounds["nginx"]), 0.9),
        ("HLS: all packets", is_whole(ours)),
    ]


def encrypted_hop() -> Targets:
    targets: Targets = []
    heading()
    for load in [Load(25, 4, spread=2), Load(1, 100, spread=2)]:
        show("dmcast, encrypted hop", ours := once(hop.dmcast, load))
        show("SRT with AES", theirs := once(hop.srt, load))
        targets += [
            ratio_target(f"an encrypted hop of {load}, against SRT", ours, theirs, 5),
            (f"an encrypted hop of {load}: all packets", is_whole(ours)),
        ]
    return targets


def cold_store() -> Targets:
    load = Load(300, 4, spread=4, window=12)
    usual = once(contenders.dmcast, load)
    with Trial(load) as trial:
        cold, disk_rate, fill_rate = stored.cold(trial)
    heading()
    show("dmcast", usual)
    show("dmcast, cold disk", cold)
    ratio = cold.received["p99_us"] / usual.received["p99_us"]
    return [
        (f"cold disk: all packets, from a disk that alone reads {disk_rate:.0f} Mbit/s", is_whole(cold)),
        (f"cold disk: a fill wrote {fill_rate:.0f} Mbit/s meanwhile", fill_rate > stored.FILL_MEGABITS / 4),
        (
            f"cold disk: the 99th percentile of lateness is {ratio:.2f} times the usual, of 2 allowed",
            ratio <= 2,
        ),
    ]


def large_ring() -> Targets:
    result = once(contenders.dmcast, Load(2, 100, spread=87, window=3))
    heading()
    show("dmcast, 1 GiB ring", result)
    return [memory_target(result)]


def idle() -> Targets:
    seconds = 20
    with Trial(Load(0, 4)) as trial:
        relay = Cluster(trial, contenders.one_stream(trial.load, []), []).relay.pid
        time.sleep(2)
        before = contenders.cpu_seconds([relay])
        time.sleep(seconds)
        share = (contenders.cpu_seconds([relay]) - before) / seconds
    return [(f"idle: {share:.3%} of a core, of 0.1% allowed", share < 0.001)]


def time_to_first_packet(url: str) -> float:
    address = urllib.parse.urlsplit(url)
    began = time.perf_counter()
    with socket.create_connection((address.hostname, address.port or 80), timeout=10) as connection:
        connection.sendall(f"GET {address.path}?{address.query} HTTP/1.1\r\n\r\n".encode())
        answer = b""
        while not answer.partition(b"\r\n\r\n")[2]:
            answer += connection.recv(4096)
        if not answer.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(answer.decode())
        return time.perf_counter() - began


def press_play() -> Targets:
    """Unbooked viewers come and go while 1,000 play. Each has the relay configured twice."""
    waits: list[float] = []
    dice = random.Random(1)
    with Trial(Load(1000, 4, window=30)) as trial:
        cluster = contenders.push_cluster(trial, unbooked=True)
        base = cluster.node()["http"]

        def arrive() -> None:
            while time.time() < trial.until - 0.5:
                waits.append(
                    time_to_first_packet(f"{base}/clip.ts?from={dice.choice([0, dice.randrange(40)])}s")
                )
                time.sleep(dice.uniform(0, 0.1))

        result = cluster.measure(trial, arrive)
    heading()
    show(f"dmcast, with {len(waits)} arrivals", result)
    median, slow, worst = (
        sorted(waits)[(len(waits) - 1) * percent // 100] * 1000 for percent in (50, 99, 100)
    )
    return [
        (
            f"request to first packet in ms: median {median:.0f}, 99% {slow:.0f} of 100, worst {worst:.0f}",
            slow < 100,
        ),
        (
            "meanwhile the others get all packets, 99% within 25 ms",
            is_whole(result) and result.received["p99_us"] <= 25000,
        ),
    ]


def main() -> int:
    extras = {
        "hls": hls,
        "hop": encrypted_hop,
        "cold-store": cold_store,
        "large-ring": large_ring,
        "idle": idle,
        "press-play": press_play,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["fan-out", *extras], action="append")
    parser.add_argument("--sender", choices=list(CONTENDERS), action="append")
    parser.add_argument("--viewers", type=int, choices=[load.viewers for load in LOADS], action="append")
    arguments = parser.parse_args()
    parts = arguments.only or (["fan-out"] if arguments.sender or arguments.viewers else ["fan-out", *extras])
    loads = [load for load in LOADS if not arguments.viewers or load.viewers in arguments.viewers]
    targets: Targets = []
    for part in parts:
        targets += (
            extras[part]()
            if part in extras
            else fan_out_targets(fan_out(arguments.sender or list(CONTENDERS), loads))
        )
    print()
    for text, met in targets:
        print("met:   " if met else "MISSED:", text)
    return 0 if all(met for _, met in targets) else 1


if __name__ == "__main__":
    sys.exit(main())
