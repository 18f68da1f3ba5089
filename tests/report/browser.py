"""Opens a page in a real browser that is as narrow as a phone."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

_PROGRAMS = {"chromium": shutil.which("chromium"), "firefox": shutil.which("firefox-esr") or shutil.which("firefox")}
_FIREFOX_SETTINGS = {
    "devtools.console.stdout.content": True,
    "media.autoplay.default": 0,
    "privacy.window.name.update.enabled": False,  # the tests carry their state in it from one file to the next
    "dom.disable_beforeunload": True,
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "browser.shell.checkDefaultBrowser": False,
    "browser.startup.homepage_override.mstone": "ignore",
    "browser.aboutwelcome.enabled": False,
    "browser.preonboarding.enabled": False,
    "browser.newtabpage.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.ipc.processPrelaunch.enabled": False,
}


def needs(browser):
    is_wanted = _PROGRAMS[browser] or os.environ.get("CI")
    return pytest.mark.skipif(not is_wanted, reason=f"needs {browser}")


in_each_browser = pytest.mark.parametrize("browser", [pytest.param(name, marks=needs(name)) for name in _PROGRAMS])


def _chromium(profile):
    return [
        *("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
        *("--window-size=390,800", "--autoplay-policy=no-user-gesture-required", "--mute-audio"),
        *(f"--user-data-dir={profile}", "--enable-logging=stderr", *["--no-sandbox"] * (os.geteuid() == 0)),
    ]


def _firefox(profile):
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in _FIREFOX_SETTINGS.items())
    Path(profile, "user.js").write_text("".join(lines))
    return [_PROGRAMS["firefox"], "--headless", "--no-remote", "--window-size=390,800", "--profile", profile]


def first_message(page, browser="chromium"):
    """The first line that the page logs."""
    command, mark = (_chromium, "CONSOLE") if browser == "chromium" else (_firefox, "console.log")
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        subprocess.Popen(
            ["timeout", "90", *command(profile), page.as_uri()],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as running,
    ):
        message = next((line for line in running.stdout if mark in line), "")
        os.killpg(running.pid, signal.SIGKILL)
    return message


def printed(page):
    """By Chromium, on Letter, which is shorter than A4."""
    pdf = page.with_name("printed.pdf")
    command = [*_chromium(page.with_name("profile")), f"--print-to-pdf={pdf}", "--no-pdf-header-footer"]
    subprocess.run(["timeout", "90", *command, page.as_uri()], capture_output=True, check=True)
    return pdf
