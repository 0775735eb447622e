"""The guides in docs/guides, followed as a reader would, with the files and commands that they give."""
import contextlib
import os
import re
import signal
import subprocess

from harness import BIN, FFMPEG, ROOT, Case, eventually, frames, main

BLOCK = re.compile(r"(.*?)^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
RUNS_ON = re.compile(r"^(dmcast up|ffmpeg -re) ", re.MULTILINE)
FRAMES = 25
# In place of a window: the checksums of the first frames that it would show.
FFPLAY = f"""
for url; do :; done
{" ".join(FFMPEG)} -i "$url" -map 0:v:0 -fps_mode passthrough -frames:v {FRAMES} -f framemd5 ~/playing
mv ~/playing "$(mktemp ~/played.XXXXXX)"
"""


class Reader:
    """Saves each block that the text says to save, and runs each `sh` block. A `text` block is what the
    commands before it print. The programs are built already, and each UDP port is swapped for a free one."""

    def follow(self, guide):
        self.clone, self.home = self.folder / "clone", self.folder / "home"
        self.set_up_clone()
        text = (ROOT / "docs/guides" / guide).read_text()
        for address in set(re.findall(r"udp://127\.0\.0\.1:\d+", text)):
            text = text.replace(address, f"udp://127.0.0.1:{self.free_udp_port()}")
        blocks = BLOCK.findall(text)
        for (prose, kind, body), (_, next_kind, next_body) in zip(blocks, [*blocks[1:], ("", "", "")]):
            prose = " ".join(prose.split())
            if "new terminal" in prose:
                self.state.write_text("")
            if kind in ("yaml", "csv"):
                self.run_block(f"cat >{re.findall(r'Save .*? as `(.+?)`', prose)[-1]} <<'END'\n{body}END")
            elif kind == "sh" and RUNS_ON.search(body):
                self.leave_running(body)
            elif kind == "sh":
                self.run_block(body, next_body if next_kind == "text" else "")

    def set_up_clone(self):
        for folder in [self.home, self.clone / "scripts", self.clone / "build", self.folder / "path"]:
            folder.mkdir(parents=True)
        (self.clone / "build/bin").symlink_to(BIN.resolve())
        (self.clone / "scripts/make-clip").symlink_to(ROOT / "scripts/make-clip")
        for name, body in {
            "clone/scripts/build": "",
            "clone/scripts/install-packages": "",
            "path/ffplay": FFPLAY,
        }.items():
            (self.folder / name).write_text(f"#!/bin/sh -e\n{body}")
            (self.folder / name).chmod(0o755)
        self.environment.update(HOME=str(self.home), PATH=f"{self.folder / 'path'}:{os.environ['PATH']}")
        self.state = self.folder / "terminal"  # its variables and its folder, from one block to the next
        self.state.write_text("")

    def shell(self, commands):
        script = f"cd {self.clone}; . {self.state}; set -ae -o pipefail\n{commands}"
        process = self.start("shell", "bash", "-c", script, start_new_session=True)
        self.addCleanup(self.end_group, process)
        return process

    @staticmethod
    def end_group(process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(15)

    def leave_running(self, command):
        process = self.shell("exec " + command)
        if command.startswith("dmcast up"):
            eventually(lambda: "Viewers:" in process.log() or process.poll() is not None, 90)
            self.assertIsNone(process.poll(), process.log())

    def run_block(self, commands, expected=""):
        """A reader who is too early, as for a clip that is still being prepared, tries again."""

        def succeeds():
            process = self.shell(f"{commands}\n(export -p; printf 'cd %q' \"$PWD\") >{self.state}")
            status = process.wait(90)
            self.printed = process.log()
            return status == 0 and " ".join(expected.split()) in " ".join(self.printed.split())

        try:
            eventually(succeeds, 60)
        except AssertionError:
            self.fail(f"{commands}\nprinted:\n{self.printed}\nand the guide says:\n{expected}")

    def assertPlayed(self, video, times):
        source = "".join(frames(self.home / video) * 2)  # a live source goes round
        played = [
            re.findall(r"\b[0-9a-f]{32}$", file.read_text(), re.MULTILINE)
            for file in self.home.glob("played.*")
        ]
        self.assertGreaterEqual(len(played), times)
        for shown in played:
            self.assertEqual(len(shown), FRAMES)
            self.assertTrue("".join(shown) in source, "a player showed other frames than the video's")


class HotelGuide(Case, Reader):
    def test_it_ends_in_a_playing_video(self):
        self.follow("hotel.md")
        self.assertPlayed("hotel/video/Films/Sample.mp4", 1)


class ShipGuide(Case, Reader):
    def test_it_ends_in_a_playing_video(self):
        self.follow("ship.md")
        self.assertPlayed("ship/video/Safety/Drill.mp4", 1)


class LiveTvGuide(Case, Reader):
    def test_it_ends_in_a_playing_video(self):
        self.follow("live-tv.md")
        self.assertPlayed("tv/sample.mp4", 3)


class CampusGuide(Case, Reader):
    def test_it_ends_in_a_playing_video(self):
        self.follow("campus.md")
        self.assertPlayed("campus/lecture.mp4", 2)


class SizingGuide(Case, Reader):
    def test_the_commands_print_what_it_shows(self):
        self.follow("sizing.md")


if __name__ == "__main__":
    main()
