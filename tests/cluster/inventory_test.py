"""`dmcast inventory`, as Ansible reads it. scripts/check-rollout runs the role itself."""
import json
import os
import shutil
import subprocess

from harness import ROOT, Case, main

ROLE = ROOT / "packaging/ansible/roles/dmcast"
TREE = """
    nodes:
      origin: {role: server, address: "192.0.2.1:7410"}
      lobby: {parent: origin, address: "192.0.2.1:7411", credential: 3}
      "no": {parent: origin, address: "[2001:db8::2]:7410"}
      'hall [1:9] {{ 7 * 7 }} "B"': {parent: "no"}
"""
HALL = "hall__1_9_____7___7_____B_"


class Inventory(Case):
    def ansible(self, *words):
        if not shutil.which("ansible-playbook"):
            (self.fail if os.environ.get("CI") else self.skipTest)("this needs the package ansible-core")
        environment = {**self.environment, "ANSIBLE_HOME": self.folder, "LC_ALL": "C.UTF-8"}
        done = subprocess.run(
            [*words, "-i", "inventory.yml"],
            input="",
            capture_output=True,
            text=True,
            cwd=self.folder,
            env=environment,
        )
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def write_inventory(self, *flags):
        (self.folder / "film.mp4").touch()
        self.write_topology(
            TREE, "{film: {file: film.mp4}, far: {file: /srv/far.mp4}, gone: {file: gone.mp4}}"
        )
        done = self.dmcast("inventory", "topology.yaml", *flags)
        self.assertEqual(done.returncode, 0, done.stderr)
        (self.folder / "inventory.yml").write_text(done.stdout)

    def test_a_machine_is_one_host_whatever_it_runs(self):
        self.write_inventory()
        listed = json.loads(self.ansible("ansible-inventory", "--list"))
        self.assertEqual(listed["dmcast_planners"]["hosts"], ["origin"])
        self.assertEqual(listed["dmcast_servers"]["hosts"], ["origin"])
        self.assertCountEqual(listed["dmcast_relays"]["hosts"], ["origin", "no", HALL])
        origin = listed["_meta"]["hostvars"]["origin"]
        wanted = {
            "ansible_host": "192.0.2.1",
            "dmcast_server_name": "origin",
            "dmcast_relay_name": "lobby",
            "dmcast_relay_media_port": 7411,
            "dmcast_relay_credential": 3,
            "dmcast_clip_files": ["film.mp4"],
            "dmcast_topology": str(self.folder / "topology.yaml"),
        }
        self.assertEqual({key: origin[key] for key in wanted}, wanted)

    def test_the_settings_name_the_node_and_every_planner(self):
        self.write_inventory(
            "--planner", "no", "--planner", "spare.example", "--database", "postgresql://db/x"
        )
        play = {
            "hosts": HALL,
            "connection": "local",
            "gather_facts": False,
            "vars": {"dmcast_part": "relay", "dmcast_ipv6": {"stat": {"exists": True}}},
            "vars_files": [str(ROLE / "defaults/main.yml"), str(ROLE / "vars/main.yml")],
            "tasks": [{"template": {"src": str(ROLE / "templates/settings.j2"), "dest": "./settings"}}],
        }
        (self.folder / "play.json").write_text(json.dumps([play]))
        self.ansible("ansible-playbook", "play.json", "-e", f"ansible_remote_tmp={self.folder}")
        settings = (self.folder / "settings").read_text().splitlines()
        self.assertIn(r'NAME="hall [1:9] {{ 7 * 7 }} \"B\""', settings)
        self.assertIn('PLANNER="[2001:db8::2]:7400,spare.example:7400"', settings)

    def test_bad_input(self):
        self.write_topology(TREE)
        for flags, words in (["--planner", "a:7400"], "without a port"), (
            ["--database", "db"],
            "postgresql://",
        ):
            done = self.dmcast("inventory", "topology.yaml", *flags)
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn(words, done.stderr)
        self.write_topology("nodes: {origin: {role: server}, a: {parent: origin}}")
        self.assertIn("origin feeds others", self.dmcast("inventory", "topology.yaml").stderr)


if __name__ == "__main__":
    main()
