"""An encrypted hop: a stream comes by UDP to one process, crosses to a second, and leaves that by UDP."""
import socket
import time

from contenders import Cluster, Result, Trial, bookings, free_port


def dmcast(trial: Trial) -> Result:
    """Its first relay also has to decrypt what the server sends it, which SRT's first process has not."""
    clips = [f"clip{number}" for number in range(trial.load.viewers)]
    topology = {
        "encryption": "required",
        "clips": {clip: {"file": clip} for clip in clips},
        "nodes": {"origin": {"role": "server"}, "first": {"parent": "origin"}, "relay": {"parent": "first"}},
        "requests": bookings(trial.load, [f"rtp://127.0.0.1:{port}" for port in trial.listen_udp()], clips),
    }
    cluster = Cluster(trial, topology, [])
    trial.expect(cluster.first_start(), exact=True)
    return trial.measure([relay.pid for relay in cluster.relays.values()])


def srt(trial: Trial) -> Result:
    transmit, pids, sources = ["srt-live-transmit", "-q", "-chunk:1456"], [], []
    for port in trial.listen_udp():
        sources.append(free_port(socket.SOCK_DGRAM))
        hop = f"srt://127.0.0.1:{free_port(socket.SOCK_DGRAM)}?passphrase=a-bench-secret&payloadsize=1456"
        source = f"udp://127.0.0.1:{sources[-1]}?rcvbuf=4194304"
        pids.append(trial.start(*transmit, source, f"{hop}&mode=listener&adapter=127.0.0.1").pid)
        pids.append(trial.start(*transmit, f"{hop}&mode=caller", f"udp://127.0.0.1:{port}").pid)
    trial.expect(time.time())
    trial.tool("bare", 1, *sources)
    return trial.measure(pids)
