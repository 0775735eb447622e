"""Held clips, which the kernel sends from the relay's disk."""
import http.client
import random

from harness import Case, Deployment, eventually, fetch, frames, main
from playlist_rules import Master, Media


class HeldFile(Case):
    def test_ranges_and_segments_are_right_from_one_thread(self):
        self.check(self.start_with_held_film("--threads", "1"))

    def test_ranges_and_segments_are_right_from_several_threads(self):
        self.check(self.start_with_held_film("--threads", "3"))

    def start_with_held_film(self, *flags):
        self.make_clip(60, "film.mp4", "400k")
        self.write_topology("nodes: {origin: {role: server}, ship: {parent: origin, disk: 1GB, hold: film}}")
        cluster = Deployment(self)
        cluster.start_planner()
        cluster.start_node("origin")
        cluster.start_node("ship", "--disk", "disk", *flags)
        cluster.wait_until_ready()
        eventually(lambda: any(c["on_disk"] and c["percent"] == 100 for c in cluster.api("stores/ship")[1]))
        return cluster.node("ship")["http"]

    def check(self, url):
        whole = self.prepared("film.mp4")
        connection = http.client.HTTPConnection(url.split("//")[1], timeout=30)
        self.addCleanup(connection.close)
        connection.connect()
        socket, dice = connection.sock, random.Random(1)
        for first, last in [
            (0, len(whole) - 1),
            *(sorted(dice.sample(range(len(whole)), 2)) for _ in range(30)),
        ]:
            connection.request("GET", "/film.ts", headers={"Range": f"bytes={first}-{last}"})
            self.assertTrue(
                connection.getresponse().read() == whole[first:][: last + 1 - first], (first, last)
            )
            self.assertIs(connection.sock, socket)

        segments = Media(Master(url + "/film.m3u8").variant["URI"]).segments
        self.assertTrue(b"".join(fetch(uri)[1] for uri, _ in segments) == whole)
        self.assertEqual(frames(url + "/film.ts"), frames(self.folder / "film.mp4"))


if __name__ == "__main__":
    main()
