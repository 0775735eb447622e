"""A watched folder, with the real daemons."""
import http.client
import shutil
import urllib.parse

from harness import BIN, Case, Cluster, Deployment, eventually, fetch, main

HEAT = "Films/Heat (1995)/Ça chauffe"


def clips_of(cluster):
    return {clip["name"]: clip for clip in cluster.api("clips")[1]}


def playable(cluster):
    return {name for name, clip in clips_of(cluster).items() if clip["playable"]}


def watch(cluster, node, name):
    return fetch(f"{cluster.node(node)['http']}/{urllib.parse.quote(name)}.ts")


class Library(Case):
    def test_it_follows_its_folder_and_outlasts_restarts_and_a_missing_mount(self):
        video = self.folder / "video"
        (video / HEAT).parent.mkdir(parents=True)
        self.make_clip(1, "video/old.mp4")
        self.make_clip(2, "video/second.mp4")
        (video / "bad.mkv").write_text("not a video")
        self.write_topology(
            """
            library: [{folder: video}]
            nodes:
              origin: {role: server}
              ship: {parent: origin, memory: 64MiB, hold: "Films/*"}
            """,
            clips="{}",
        )
        cluster = Deployment(self)
        cluster.start_planner()
        server = cluster.start_node("origin")
        cluster.start_node("ship")
        eventually(lambda: playable(cluster) == {"old", "second"})
        self.assertIn(
            "bad.mkv: it is not a video", eventually(lambda: clips_of(cluster)["bad"].get("trouble"))
        )
        status, whole, _ = watch(cluster, "ship", "old")
        self.assertEqual(status, 200)

        (video / "old.mp4").rename(video / f"{HEAT}.mp4")
        (video / "bad.mkv").unlink()
        (video / "second.sup").write_text("PG")
        eventually(lambda: set(clips_of(cluster)) == playable(cluster) == {HEAT, "second"})
        self.assertEqual(server.log().count("is ready"), 2, "a rename prepares nothing")
        self.assertIn("pictures", eventually(lambda: clips_of(cluster)["second"].get("notes"))[0])
        eventually(lambda: cluster.node("ship")["store"]["fill_bytes"] == len(whole))
        booking = {"id": "tonight", "at": "ship", "clip": HEAT, "start": "+5h"}
        self.assertEqual(cluster.api("requests", "POST", booking)[0], 201)

        # Both start again while the mount is away, and one cache entry has been damaged meanwhile.
        self.stop(server)
        self.stop(cluster.daemons["planner"])
        video.rename(self.folder / "away")
        video.mkdir()
        cluster.start_planner()
        self.assertEqual(playable(cluster), {HEAT, "second"})
        self.assertEqual(cluster.request("tonight")["state"], "booked")
        cluster.start_node("origin")
        eventually(lambda: any("cannot reach" in line for line in cluster.node("origin")["warnings"]))
        self.assertEqual(watch(cluster, "origin", HEAT)[1], whole)

        entry = max((self.folder / "cache/dmcast").glob("*.clip"), key=lambda file: file.stat().st_size)
        sound = entry.read_bytes()
        entry.write_bytes(sound[:5000] + b"oops" + sound[5004:])
        (self.folder / "away").rename(video)
        eventually(lambda: not cluster.node("origin")["warnings"])
        self.assertTrue(sound.startswith(eventually(lambda: whole_clip(cluster, "second"))))

        (video / "second.mp4").unlink()
        eventually(lambda: set(clips_of(cluster)) == {HEAT})


def whole_clip(cluster, name):
    try:
        status, body, _ = watch(cluster, "origin", name)
    except http.client.IncompleteRead:  # as when the server has just withdrawn a damaged entry
        return False
    return status == 200 and len(body) > 10000 and body


class FullCache(Case):
    def test_what_does_not_fit_is_prepared_when_a_viewer_asks(self):
        (self.folder / "video").mkdir()
        size = self.make_clip(1, "video/a.mp4").stat().st_size
        shutil.copy(self.folder / "video/a.mp4", self.folder / "video/b.mp4")
        with (self.folder / "video/b.mp4").open("ab") as file:
            file.write(b"\0\0\0\x08free")
        self.write_topology("library: [{folder: video}]\nnodes: {origin: {role: server}}", clips="{}")
        cluster = Deployment(self)
        cluster.start_planner()
        cluster.start_node("origin", "--cache-limit", f"{size * 7 // 4}B")
        eventually(lambda: any("the cache is full" in line for line in cluster.node("origin")["warnings"]))
        # The two are looked up in the cache side by side, so either may be the first to be prepared.
        (waiting,) = {"a", "b"} - playable(cluster)
        self.assertEqual(clips_of(cluster)[waiting]["preparing"], 0)
        status, body, headers = watch(cluster, "origin", waiting)
        self.assertEqual((status, "Retry-After" in headers), (503, True), body)
        self.assertNotIn(str(self.folder).encode(), body)
        eventually(lambda: waiting in playable(cluster))
        self.assertEqual(
            eventually(lambda: whole_clip(cluster, "a")), eventually(lambda: whole_clip(cluster, "b"))
        )


class UpWithAFolder(Case):
    def test_it_needs_no_topology_and_prints_the_viewers_link(self):
        (self.folder / "my films").mkdir()
        self.make_clip(1, "my films/a.mp4")
        up = self.start("up", BIN / "dmcast", "up", "my films", "--out", "out")
        eventually(lambda: "Viewers:" in up.log())
        cluster = Cluster(self, self.folder / "out")
        self.assertIn(f"{cluster.node('relay')['http']}/\n", up.log())
        eventually(lambda: playable(cluster) == {"a"})
        self.assertEqual(watch(cluster, "relay", "a")[0], 200)
        self.assertEqual(self.stop(up), 0, up.log())


if __name__ == "__main__":
    main()
