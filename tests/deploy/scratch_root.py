"""The few files of Raspberry Pi OS that the scripts read, and a way to call their functions on them."""

import os
import subprocess
from pathlib import Path

REPO = Path(__file__).resolve().parents[2]
CONFIG_TXT = "dtparam=audio=on\ndtoverlay=vc4-kms-v3d\n\n[cm4]\notg_mode=1\n"
CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=4e639091-02 rootwait\n"


def make_root(path, release="bookworm", architecture="arm64"):
    files = {
        "etc/os-release": f"VERSION_CODENAME={release}\n",
        "var/lib/dpkg/status": (
            f"Package: dpkg\nStatus: install ok installed\nArchitecture: {architecture}\nVersion: 1\n"
            "Maintainer: Debian\nDescription: dpkg\n"
        ),
        "boot/firmware/config.txt": CONFIG_TXT,
        "boot/firmware/cmdline.txt": CMDLINE,
    }
    for name, text in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(text)
    return path


def call(root, command):
    """Run a shell command with all of deploy/lib loaded, and with `root` as the system that it works on."""
    libraries = 'for library in "$DEPLOY"/lib/*.sh; do . "$library"; done; '
    folders = {"DEPLOY": str(REPO / "deploy"), "ROOT": str(root), "BOOT": str(root / "boot/firmware")}
    script = ["bash", "-euo", "pipefail", "-c", libraries + command]
    return subprocess.run(script, env={**os.environ, **folders}, cwd=root, capture_output=True, text=True, check=False)
