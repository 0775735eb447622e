"""An encrypted hop: the process that is measured takes encrypted streams in, and sends them on encrypted."""
import socket
import time

from contenders import Cluster, Result, Trial, bookings, free_port


def dmcast(trial: Trial) -> Result:
    clips = [f"clip{number}" for number in range(trial.load.viewers)]
    topology = {
        "encryption": "required",
        "clips": {clip: {"file": clip} for clip in clips},
        "nodes": {"origin": {"role": "server"}, "hop": {"parent": "origin"}, "relay": {"parent": "hop"}},
        "requests": bookings(trial.load, [f"rtp://127.0.0.1:{port}" for port in trial.listen_udp()], clips),
    }
    cluster = Cluster(trial, topology, [])
    trial.expect(cluster.first_start(), exact=True)
    return trial.measure([cluster.relays["hop"].pid])


def srt(trial: Trial) -> Result:
    """It needs a process for each stream."""

    def link() -> tuple[str, str]:
        url = f"srt://127.0.0.1:{free_port(socket.SOCK_DGRAM)}?passphrase=a-bench-secret&payloadsize=1456"
        return f"{url}&mode=listener&adapter=127.0.0.1", f"{url}&mode=caller"

    transmit, pids, sources = ["srt-live-transmit", "-q", "-chunk:1456"], [], []
    for port in trial.listen_udp():
        sources.append(free_port(socket.SOCK_DGRAM))
        before, after = link(), link()
        trial.start(*transmit, f"udp://127.0.0.1:{sources[-1]}?rcvbuf=4194304", before[0])
        pids.append(trial.start(*transmit, before[1], after[0]).pid)
        trial.start(*transmit, after[1], f"udp://127.0.0.1:{port}")
    trial.expect(time.time())
    trial.tool("bare", 1, *sources)
    return trial.measure(pids)
