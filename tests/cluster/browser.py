"""Headless Chromium, driven over WebDriver."""
import json
import os
import re
import shutil

from harness import eventually, fetch

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
ENTER, END, HOME, LEFT, RIGHT, DOWN = "\ue007", "\ue010", "\ue011", "\ue012", "\ue014", "\ue015"
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
         "--mute-audio", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
         "--window-size=1400,1200"]


class Browser:
    """A dialog that the test did not expect makes the next command fail."""

    def __init__(self, case):
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        if not chromium or not shutil.which("chromedriver"):
            case.skipTest("this needs the packages chromium and chromium-driver")
        driver = case.start("chromedriver", "chromedriver", "--port=0")
        port = eventually(lambda: re.search(r"successfully on port (\d+)", driver.log()))[1]
        flags = [*FLAGS, f"--user-data-dir={case.folder / 'profile'}"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")  # or it does not start
        wanted = {"goog:chromeOptions": {"binary": chromium, "args": flags},
                  "goog:loggingPrefs": {"browser": "SEVERE"}}
        self.url = f"http://127.0.0.1:{port}/session"
        self.url += "/" + self.command("", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
        case.addCleanup(fetch, self.url, "DELETE")

    def command(self, path, body):
        status, answer, _ = fetch(self.url + path, "POST", body)
        value = json.loads(answer)["value"]
        if status != 200:
            raise AssertionError(f"{path}: {value['message']}")
        return value

    def open(self, url):
        self.command("/url", {"url": url})

    def evaluate(self, expression, *arguments):
        return self.command("/execute/sync", {"script": f"return {expression}", "args": arguments})

    def devtools(self, method, **parameters):
        return self.command("/goog/cdp/execute", {"cmd": method, "params": parameters})

    def resize(self, width, height):
        self.devtools("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1,
                      mobile=False)

    def texts(self, selector):
        script = "[...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.evaluate(script, selector)

    def find(self, selector, text=""):
        """Waits for a visible element that has the text in it."""
        search = """[...document.querySelectorAll(arguments[0])].find(
                        (e) => e.textContent.includes(arguments[1]) && e.checkVisibility())"""
        try:
            return eventually(lambda: self.evaluate(search, selector, text))[ELEMENT]
        except AssertionError as error:
            raise AssertionError(f"no {selector} has {text!r}: {self.texts(selector)[:20]}") from error

    def click(self, selector, text=""):
        self.command(f"/element/{self.find(selector, text)}/click", {})

    def choose(self, selector, text):
        option = self.evaluate("[...document.querySelector(arguments[0]).options].find("
                               "(option) => option.textContent === arguments[1])", selector, text)
        self.command(f"/element/{option[ELEMENT]}/click", {})

    def type(self, selector, keys):
        self.command(f"/element/{self.find(selector)}/value", {"text": keys})

    def press(self, keys):
        """Wherever the focus is."""
        strokes = [{"type": stroke, "value": key} for key in keys for stroke in ("keyDown", "keyUp")]
        self.command("/actions", {"actions": [{"type": "key", "id": "keyboard", "actions": strokes}]})

    def confirm(self):
        self.command("/alert/accept", {})

    def errors(self):
        """Uncaught exceptions and breaches of the page's security policy since the last call."""
        entries = self.command("/se/log", {"type": "browser"})
        return [entry["message"] for entry in entries if entry["source"] != "network"]
