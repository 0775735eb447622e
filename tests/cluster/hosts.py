"""Test hosts: network namespaces on one bridge, made by the test and seen by nobody else."""
import contextlib
import ctypes
import json
import os
import subprocess
import unittest

from harness import Deployment, eventually

CLONE_NEWNET = 0x40000000


class Hosts:
    def __init__(self, case, *names):
        self.case, self.names = case, names
        try:
            self.add_namespace("switch")
        except subprocess.CalledProcessError as error:
            raise unittest.SkipTest(
                f"network namespaces are not permitted here: {error.stderr.strip()}"
            ) from None
        self.run("switch", "ip link add bridge0 up type bridge mcast_snooping 0")
        for number, name in enumerate(names, 1):
            self.add_namespace(name)
            self.run(
                "switch",
                f"ip link add to-{name} up master bridge0 type veth peer eth0 netns {self.namespace(name)}",
            )
            # A burst is cut into datagrams before it leaves, as on a real wire, so each meets its own fate.
            self.run(name, "ip link set eth0 up gso_max_segs 1")
            self.run(name, "ip link set lo up")
            self.run(name, f"ip address add {self.address(name)}/24 dev eth0")
            self.run(name, f"ip address add 2001:db8::{number}/64 dev eth0 nodad")
            self.run(name, "ip route add 224.0.0.0/4 dev eth0")

    def add_namespace(self, name):
        subprocess.run(
            ["ip", "netns", "add", self.namespace(name)], check=True, capture_output=True, text=True
        )
        self.case.addCleanup(subprocess.run, ["ip", "netns", "delete", self.namespace(name)])

    def namespace(self, name):
        return f"dmcast-{os.getpid()}-{name}"

    def address(self, name):
        return f"192.0.2.{self.names.index(name) + 1}"

    def prefix(self, name):
        return ["ip", "netns", "exec", self.namespace(name)]

    def run(self, name, command, text=None):
        return subprocess.run(
            [*self.prefix(name), *command.split()], input=text, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    @contextlib.contextmanager
    def entered(self, name):
        """Sockets that are made meanwhile belong to that host."""

        def enter(file):
            if ctypes.CDLL(None).setns(file.fileno(), CLONE_NEWNET) != 0:
                raise OSError("cannot enter the namespace")

        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.namespace(name)}") as host:
            enter(host)
            try:
                yield
            finally:
                enter(home)

    def on_udp(self, name, action):
        """Applies an nftables action to each datagram that comes to a host."""
        self.run(
            name,
            "nft -f -",
            f"table inet test {{ chain in {{ type filter hook input priority 0; "
            f"meta l4proto udp {action}; }}; }}\n",
        )

    def lose(self, name, share):
        self.on_udp(name, f"numgen random mod 10000 < {round(share * 10000)} drop")

    def counted_bytes(self, name):
        rules = json.loads(self.run(name, "nft -j list ruleset"))["nftables"]
        return sum(
            step["counter"]["bytes"]
            for entry in rules
            for step in entry.get("rule", {}).get("expr", [])
            if "counter" in step
        )

    def shape(self, name, rate):
        """Limits the link into a host."""
        self.run("switch", f"tc qdisc add dev to-{name} root tbf rate {rate} burst 16kb latency 50ms")

    def delay(self, name, milliseconds):
        """Delays a host's link both ways, by "40" or with jitter by "40+10". Not every kernel has netem."""
        self.run("switch", "ip link add bridge1 up type bridge")
        for tap, bridge in (("near", "bridge1"), ("far", "bridge0")):
            self.run("switch", f"ip tuntap add {tap} mode tap")
            self.run("switch", f"ip link set {tap} up master {bridge}")
        self.run("switch", f"ip link set to-{name} master bridge1")
        hub = self.case.folder / "hub"
        for command in (
            f"vde_switch --hub --tap near --sock {hub}",
            f"wirefilter -v {hub}:tap://far -d {milliseconds}",
        ):
            # Each ends when its standard input does.
            words = [*self.prefix("switch"), *command.split()]
            process = self.case.enterContext(
                subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
            )
            self.case.addCleanup(process.kill)
            eventually((hub / "ctl").exists)

    def deployment(self):
        cluster = Deployment(self.case, self.address("planner"), self.prefix)
        cluster.entered = lambda: self.entered("planner")
        return cluster
