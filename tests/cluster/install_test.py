"""What `cmake --install` and the .deb packages hold, tried from a temporary folder."""
import os
import pwd
import re
import shlex
import shutil
import subprocess
import unittest

from harness import BIN, Case, Cluster, eventually, main

BUILD = BIN.parent
PROGRAMS = ["dmcast", "dmcast-client", "dmcast-relay", "dmcast-server"]
TOPOLOGY = """
    nodes:
      origin: {role: server}
      edge: {parent: origin}
    """


def output(*command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    if result.returncode != 0:
        raise AssertionError(f"{command} failed:\n{result.stdout}{result.stderr}")
    return result.stdout + result.stderr


def between(text, start, end):
    return text.partition(start)[2].partition(end)[0]


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            raise unittest.SkipTest(f"{tool} is not installed")


class Installed(Case):
    def setUp(self):
        super().setUp()
        self.prefix = self.folder / "usr"
        output("cmake", "--install", BUILD, "--prefix", self.prefix)

    def test_streams_a_file_with_its_own_programs(self):
        self.make_clip(1)
        self.write_topology(TOPOLOGY + "requests: [{id: a, at: edge, clip: film, start: 0}]")
        self.assertEnds(self.start("up", self.prefix / "bin/dmcast", "up", "topology.yaml", "--out", "out"))
        self.assertEqual((self.folder / "out/a.ts").read_bytes(), self.prepared())

    def test_manual_has_every_command_and_flag(self):
        for program in PROGRAMS:
            roff = (self.prefix / f"share/man/man1/{program}.1").read_text()
            page = roff.replace("\\-", "-").replace("\\&", "")
            listed = between(output(BIN / program, "--help"), "Subcommands:", "\n\n")
            commands = re.findall(r"^  (\w[\w-]*)", listed, re.M)
            for words in [[program], *([program, command] for command in commands)]:
                section = between(page, f"\n.B {' '.join(words)} [", f"\n.SH {program.upper()} ")
                for flag in re.findall(r"^  (-\S+)", output(BIN / program, *words[1:], "--help"), re.M):
                    self.assertIn(f"\n.TP\n.B {flag}", section, words)
            self.assertNotIn(pwd.getpwuid(os.getuid()).pw_dir + "/.cache", page)

    def test_units_are_hardened(self):
        need("systemd-analyze")
        units = sorted((self.prefix / "lib/systemd/system").iterdir())
        self.assertEqual(len(units), 3)
        for unit in units:
            unit.write_text(unit.read_text().replace("ExecStart=", f"ExecStart={self.prefix}/bin/"))
            self.assertNotIn(unit.name, output("systemd-analyze", "verify", "--man=no", unit))
            output("systemd-analyze", "security", "--offline=yes", "--threshold=20", unit)  # 2.0 out of 10


class Packaged(Case):
    def start_unit(self, service, **settings):
        """Runs a unit's command line as systemd would, with the test's folder for the root."""
        unit = (self.folder / f"usr/lib/systemd/system/{service}.service").read_text().replace("\\\n", "")
        defaults = dict(re.findall(r"(\w+)=(\S+)", " ".join(re.findall("^Environment=(.*)", unit, re.M))))
        model = (self.folder / f"usr/share/dmcast/default/{service}").read_text()
        shown = dict(re.findall(r"^#(\w+)=(.+)", model, re.M))
        self.assertLessEqual(shown.items(), defaults.items(), "the defaults shown are the true ones")
        values = {**defaults, **settings, "CREDENTIALS_DIRECTORY": self.folder, "OPTIONS": ""}
        line = re.search("^ExecStart=(.*)", unit, re.M)[1].replace(" /", f" {self.folder}/")
        program, *flags = shlex.split(re.sub(r"\$\{?(\w+)}?", lambda match: str(values[match[1]]), line))
        return self.start(service, self.folder / "usr/bin" / program, *flags)

    def test_packages_stream_a_file(self):
        need("dpkg-deb", "dpkg-shlibdeps", "file")
        output("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.folder)
        depends = {}
        for package in self.folder.glob("*.deb"):
            depends[package.name.split("_")[0]] = output("dpkg-deb", "--field", package, "Depends")
            output("dpkg-deb", "--extract", package, self.folder)
        self.assertEqual(sorted(depends), PROGRAMS)
        self.assertIn("libavcodec", depends["dmcast-server"])
        for needs in depends["dmcast-relay"], output("ldd", self.folder / "usr/bin/dmcast-relay"):
            self.assertIn("libssl", needs)
            self.assertNotRegex(needs.lower(), "gstreamer|libglib|cbc|sqlite")

        self.make_clip(1)
        (self.folder / "etc/dmcast").mkdir(parents=True)
        self.write_topology(TOPOLOGY).rename(self.folder / "etc/dmcast/topology.yaml")
        self.dmcast("secret", "secret")
        planner = self.start_unit("dmcast-planner", LISTEN="127.0.0.1:0", API="127.0.0.1:0")
        address = eventually(lambda: re.search(r"nodes join at (\S+);", planner.log()))[1]
        node = {"PLANNER": address, "RTSP_PORT": 0, "HTTP_PORT": 0, "RTP_PORT": 0}
        self.start_unit("dmcast-server", NAME="origin", MEDIA=self.folder, **node)
        relay = self.start_unit("dmcast-relay", NAME="edge", DISK=self.folder / "store", **node)
        url = eventually(lambda: re.search(r"http://\S+", relay.log()))[0]
        cluster = Cluster(self, self.folder / "var/lib/dmcast")
        eventually(lambda: cluster.api("status")[1]["clips"][0]["playable"])
        eventually(lambda: cluster.node("edge")["state"] == "up")
        client = self.folder / "usr/bin/dmcast-client"
        self.assertEnds(self.start("client", client, url + "/film.ts", "-o", "a.ts"))
        self.assertEqual((self.folder / "a.ts").read_bytes(), self.prepared())


if __name__ == "__main__":
    main()
