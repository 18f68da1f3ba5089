"""The units, as systemd's own tools judge them. deploy/checks/container boots them."""

import re
import subprocess

import pytest

from tests.deploy.scratch_root import REPO

UNITS = sorted((REPO / "systemd").iterdir())


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True, check=False)


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_systemd_understands_every_line(unit, tmp_path):
    # systemd-analyze also checks that the programs exist, and they are not installed here.
    for other in UNITS:
        text = re.sub(r"/opt/stetho/\S+|udevadm", "/bin/true", other.read_text())
        (tmp_path / other.name).write_text(text)
    done = analyze("verify", "--recursive-errors=no", "--man=no", str(tmp_path / unit.name))
    assert (done.returncode, done.stderr) == (0, "")


def test_exposure_of_the_daemon_is_at_most_2_5():
    done = analyze("security", "--offline=true", "--threshold=25", str(REPO / "systemd/stetho.service"))
    assert done.returncode == 0, done.stdout
