"""Drives headless Chromium through chromedriver (W3C WebDriver), with the standard library only.

with Browser() as browser:
    browser.open(url)
    browser.fill("input[name=q]", "气温")
    browser.follow("button[type=submit]")
    assert "气温" in browser.text("main")

Elements are named by CSS selectors. Leaving the block fails if a page broke its content security policy, or threw.
"""

import base64
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

DESKTOP = (1280, 800)
PHONE = (375, 740)
TAB, ENTER = "\ue004", "\ue007"
PATIENCE = 60
ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--hide-scrollbars",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--disable-sync",
]


class BrowserError(Exception):
    pass


def program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise BrowserError(f"{name} is not on the PATH; install Debian's chromium and chromium-driver")
    return path


class Browser:
    def __init__(self, language: str = "zh-CN", scripts: bool = True, any_certificate: bool = False) -> None:
        self.folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.downloads = Path(self.folder.name, "downloads")
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self.language, self.scripts, self.any_certificate = language, scripts, any_certificate

    def __enter__(self) -> Self:
        said = Path(self.folder.name, "driver.log")
        with said.open("w") as output:
            self.driver = subprocess.Popen([program("chromedriver"), "--port=0"], stdout=output, stderr=output)
        try:
            port = self.wait("chromedriver", lambda: re.search(r"successfully on port (\d+)", said.read_text()))[1]
            self.url = f"http://127.0.0.1:{port}/session"
            self.url += "/" + self.call("POST", "", {"capabilities": {"alwaysMatch": self.wishes()}})["sessionId"]
            self.resize(DESKTOP)
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            # A status of 400 or more is logged too, and is for the test to judge.
            logged = self.call("POST", "/se/log", {"type": "browser"})
            faults = [entry["message"] for entry in logged if entry.get("source") != "network"]
            self.call("DELETE", "")
        finally:
            self.stop()
        if faults and failure is None:
            raise BrowserError(f"the pages logged errors: {faults}")

    def wishes(self) -> dict[str, Any]:
        # Chromium will not start its sandbox as root.
        flags = [
            *FLAGS,
            f"--user-data-dir={self.folder.name}/profile",
            *(["--no-sandbox"] if os.geteuid() == 0 else []),
        ]
        preferences = {
            "intl.accept_languages": self.language,
            "download.default_directory": str(self.downloads),
            "profile.managed_default_content_settings.javascript": 1 if self.scripts else 2,
        }
        options = {"binary": program("chromium"), "args": flags, "prefs": preferences}
        logging = {"browser": "SEVERE"}
        return {
            "goog:chromeOptions": options,
            "goog:loggingPrefs": logging,
            "acceptInsecureCerts": self.any_certificate,
        }

    def stop(self) -> None:
        self.driver.terminate()
        self.driver.wait()
        self.folder.cleanup()

    def call(self, method: str, path: str, body: object = None) -> Any:
        data = json.dumps(body or {}).encode() if method == "POST" else None
        request = urllib.request.Request(self.url + path, data, {"Content-Type": "application/json"}, method=method)
        try:
            with self.opener.open(request, timeout=2 * PATIENCE) as response:
                return json.load(response)["value"]
        except urllib.error.HTTPError as error:
            raise BrowserError(f"{method} {path} {body}: {json.load(error)['value']['message']}") from None

    def wait(self, what: str, condition: Callable[[], Any]) -> Any:
        """The first true result of `condition`. A page that is being replaced may make it fail meanwhile."""
        deadline, last = time.monotonic() + PATIENCE, None
        while time.monotonic() < deadline:
            try:
                if result := condition():
                    return result
            except BrowserError as error:
                last = error
            time.sleep(0.05)
        raise BrowserError(f"never happened: {what}") from last

    def run(self, script: str, *arguments: object) -> Any:
        return self.call("POST", "/execute/sync", {"script": script, "args": arguments})

    def open(self, url: str) -> None:
        self.call("POST", "/url", {"url": url})

    def address(self) -> str:
        return str(self.call("GET", "/url"))

    def element(self, selector: str) -> str:
        """The path of the first element that matches."""
        return f"/element/{self.call('POST', '/element', {'using': 'css selector', 'value': selector})[ELEMENT]}"

    def count(self, selector: str) -> int:
        return len(self.call("POST", "/elements", {"using": "css selector", "value": selector}))

    def text(self, selector: str = "body") -> str:
        return str(self.call("GET", f"{self.element(selector)}/text"))

    def value(self, selector: str, name: str = "value") -> Any:
        """A property of an element, such as a field's `value` or a link's `href`."""
        return self.call("GET", f"{self.element(selector)}/property/{name}")

    def fill(self, selector: str, text: str) -> None:
        """Types into a field in place of what it held. A file field takes a path."""
        field = self.element(selector)
        self.call("POST", f"{field}/clear")
        self.call("POST", f"{field}/value", {"text": text})

    def press(self, keys: str) -> None:
        """Types wherever the focus is."""
        strokes = [{"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")]
        self.call("POST", "/actions", {"actions": [{"type": "key", "id": "keyboard", "actions": strokes}]})

    def click(self, selector: str) -> None:
        """Scrolls first, as the driver does not when a sticky bar covers an element that is in view."""
        self.run("document.querySelector(arguments[0])?.scrollIntoView({block: 'center'})", selector)
        self.call("POST", f"{self.element(selector)}/click")

    def follow(self, selector: str) -> None:
        """Clicks a link or a button, and waits for the next page."""
        self.leave(lambda: self.click(selector))

    def leave(self, action: Callable[[], None]) -> None:
        """Does something that loads another page, and waits for that."""
        before = self.element("html")
        action()
        self.wait("the next page", lambda: self.element("html") != before and self.is_loaded())

    def is_loaded(self) -> bool:
        return bool(self.run("return document.readyState === 'complete'"))

    def download(self, selector: str) -> bytes:
        """Clicks, and gives the file that arrives."""
        shutil.rmtree(self.downloads, ignore_errors=True)
        self.downloads.mkdir()
        self.click(selector)

        def arrived() -> list[Path]:
            files = list(self.downloads.iterdir())
            return [] if any(file.suffix == ".crdownload" or file.name.startswith(".") for file in files) else files

        return bytes(self.wait("a download", arrived)[0].read_bytes())

    def devtools(self, command: str, **parameters: object) -> Any:
        return self.call("POST", "/goog/cdp/execute", {"cmd": command, "params": parameters})

    def resize(self, size: tuple[int, int]) -> None:
        width, height = size
        self.devtools(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False
        )

    def overflows(self) -> bool:
        """Whether the page is wider than the window."""
        return bool(self.run("return document.documentElement.scrollWidth > innerWidth"))

    def screenshot(self) -> bytes:
        """The whole page, as a PNG."""
        clip = {**self.devtools("Page.getLayoutMetrics")["cssContentSize"], "scale": 1}
        return base64.b64decode(self.devtools("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"])

    def pdf(self) -> bytes:
        """The page as it prints, on the paper that its stylesheet asks for."""
        return base64.b64decode(self.devtools("Page.printToPDF", preferCSSPageSize=True)["data"])

    def qr_code(self) -> str:
        """What zbarimg reads from the page as it is on the screen."""
        picture = Path(self.folder.name, "page.png")
        picture.write_bytes(self.screenshot())
        command = ["zbarimg", "--quiet", "--raw", "--nodbus", "-Sdisable", "-Sqrcode.enable", str(picture)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()
