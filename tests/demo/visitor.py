"""Runs `stetho demo --browser` as a process, and operates its page in Chromium."""

import os
import re
import shutil
import signal
import subprocess
from contextlib import contextmanager

from tests.fakebus.rig import STETHO

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 390, "height": 844}, "device_scale_factor": 3, "is_mobile": True, "has_touch": True}
TIMEOUT_MS = 60_000


@contextmanager
def running_demo(home, *arguments):
    """Runs the demo and gives its address. Recordings go to `home`/stetho, and the user's browser is not opened."""
    environment = os.environ | {"XDG_DATA_HOME": str(home), "XDG_RUNTIME_DIR": str(home), "BROWSER": "true"}
    command = [STETHO, "demo", "--browser", *arguments]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        try:
            yield re.search(r"http://\S+", demo.stdout.readline())[0]
        finally:
            demo.send_signal(signal.SIGINT)
            try:
                demo.communicate(timeout=60)
            finally:
                demo.kill()
    assert demo.returncode == 0


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-quic"])


class Visitor:
    """A user of the demo's page. It collects the page's script errors and the addresses that the page fetches."""

    def __init__(self, browser, address, screen=LAPTOP, script=""):
        self.page = browser.new_context(**screen).new_page()
        self.page.set_default_timeout(TIMEOUT_MS)
        self.errors, self.fetched = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.context.on("request", lambda request: self.fetched.append(request.url))
        self.page.add_init_script(script)
        self.page.goto(address)
        self.page.wait_for_selector("#next-step:not(:empty)")

    def key(self, label):
        """A locator for the button that has this label on the LCD."""
        return self.page.locator(".key").filter(has=self.page.locator(f".label:text-is('{label}')"))

    def press(self, label):
        self.key(label).click()

    def hold(self, label):
        """Holds a button down with the mouse until its label has left the screen."""
        self.key(label).hover()
        self.page.mouse.down()
        self.key(label).wait_for(state="detached")
        self.page.mouse.up()

    @contextmanager
    def touching(self, label):
        """Keeps a finger on a button. Playwright can only tap, so this uses Chromium's own protocol."""
        box, protocol = self.key(label).bounding_box(), self.page.context.new_cdp_session(self.page)
        finger = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        protocol.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [finger]})
        yield
        protocol.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def place(self, site):
        self.page.click(f"[data-site='{site}']")

    def wait_for_hint(self, text):
        self.page.wait_for_selector(f"#next-step:has-text('{text}')")
