"""Opens a page in a real browser whose window is as narrow as a phone."""

import json
import os
import re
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


def needs(program):
    """Skip a test if the program is not installed, except in CI, which must have it."""
    is_wanted = _PROGRAMS.get(program) or shutil.which(program) or os.environ.get("CI")
    return pytest.mark.skipif(not is_wanted, reason=f"needs {program}")


in_each_browser = pytest.mark.parametrize("browser", [pytest.param(name, marks=needs(name)) for name in _PROGRAMS])


def _chromium(profile):
    return [
        *("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
        *("--window-size=390,800", "--autoplay-policy=no-user-gesture-required", "--mute-audio"),
        *(f"--user-data-dir={profile}", "--enable-logging=stderr"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]


def _firefox(profile):
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in _FIREFOX_SETTINGS.items())
    Path(profile, "user.js").write_text("".join(lines))
    return [_PROGRAMS["firefox"], "--headless", "--no-remote", "--window-size=390,800", "--profile", profile]


def first_message(page, browser="chromium"):
    """Open the page, and return the first line that it logs to the console."""
    command, marker = (_chromium, "CONSOLE") if browser == "chromium" else (_firefox, "console.log")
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
        message = next((line for line in running.stdout if marker in line), "")
        os.killpg(running.pid, signal.SIGKILL)
    return message


def logged_result(page):
    """Open the page in Chromium, and return the JSON value that its script logs as `seen VALUE end`."""
    message = first_message(page)
    found = re.search(r"seen (.*) end", message)
    assert found, f"the page logged {message!r}"
    return json.loads(found[1])


def printed(page):
    """Print the page to a PDF with Chromium, and return its path. The paper is Letter, which is shorter than A4."""
    pdf = page.with_name("printed.pdf")
    command = [*_chromium(page.with_name("profile")), f"--print-to-pdf={pdf}", "--no-pdf-header-footer"]
    subprocess.run(["timeout", "90", *command, page.as_uri()], capture_output=True, check=True)
    return pdf
