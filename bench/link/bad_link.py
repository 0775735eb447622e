"""An origin and a ship, with a router between them that makes the link as bad as it is told to."""
import socket
from pathlib import Path

from bench.namespaces import Network, wait_for

ORIGIN, SHIP = "198.18.0.1", "198.18.1.2"
RATE = 10_000_000


class BadLink(Network):
    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        super().__init__(folder, "origin", "router", "ship")

    def lay(self, round_trip_ms: int = 0) -> None:
        if round_trip_ms:
            self.lay_delay_line(round_trip_ms // 2)
        else:
            self.ip("router", f"link add wan type veth peer eth0 netns {self.names['origin']}")
        self.ip("router", f"link add lan type veth peer eth0 netns {self.names['ship']}")
        self.address("router", "wan", "198.18.0.2")
        self.address("router", "lan", "198.18.1.1")
        for host, address, gateway in (("origin", ORIGIN, "198.18.0.2"), ("ship", SHIP, "198.18.1.1")):
            self.address(host, "eth0", address)
            self.ip(host, f"route add 198.18.0.0/23 via {gateway}")
        self.run("router", "tee", "/proc/sys/net/ipv4/ip_forward", text="1")
        self.shape(RATE)

    def lay_delay_line(self, milliseconds: int) -> None:
        """Not every kernel has netem."""
        hub = self.folder / "hub"
        self.start("router", "vde_switch", "--hub", "--tap", "eth0", "--sock", hub)
        wait_for((hub / "ctl").exists)
        self.start("router", "wirefilter", "-v", f"{hub}:tap://wan", "-d", milliseconds)
        wait_for(lambda: "wan:" in self.ip("router", "link show"))
        self.ip("router", f"link set eth0 netns {self.names['origin']}")

    def shape(self, bits_per_second: float) -> None:
        shaper = f"tc qdisc replace dev lan root tbf rate {bits_per_second:.0f}bit burst 16kb latency 100ms"
        self.run("router", *shaper.split())

    def filter(self, rule: str) -> None:
        """An nftables rule for all that crosses the link, either way. It replaces the one before."""
        chain = f"chain passing {{ type filter hook forward priority 0; {rule}; }}"
        rules = f"table ip faults\ndelete table ip faults\ntable ip faults {{ {chain}; }}\n"
        self.run("router", "nft", "-f", "-", text=rules)

    def lose(self, share: float) -> None:
        self.filter(f"numgen random mod 10000 < {round(share * 10000)} drop")

    def translate_addresses(self) -> None:
        chain = "chain out { type nat hook postrouting priority 100; oif wan masquerade fully-random; }"
        self.run("router", "nft", "-f", "-", text=f"table ip nat {{ {chain}; }}\n")
        self.filter("iif wan ct state new drop")

    def use_congestion_control(self, name: str) -> None:
        """For the origin's programs that do not choose their own."""
        self.ip("origin", f"route replace 198.18.0.0/23 via 198.18.0.2 congctl {name}")

    def get(self, address: str, port: int, path: str) -> socket.socket:
        """From the ship."""
        self.move_to("ship")
        player = socket.create_connection((address, port), timeout=90)
        player.sendall(f"GET {path} HTTP/1.0\r\n\r\n".encode())
        return player
