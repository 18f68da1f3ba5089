"""The bundle must contain what the lock pins for the Pi's Python, whichever Python builds it."""

import subprocess
import sys
import tomllib

import pytest
from packaging.utils import canonicalize_name

from deploy.pins import requirements_for_pi
from tests.deploy.scratch_root import REPO


def for_python(lines, version):
    return {
        canonicalize_name(requirement.name): requirement.specifier
        for requirement in requirements_for_pi(lines, version)
    }


@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_lock_pins_every_dependency_at_a_version_that_will_do(python):
    project = tomllib.loads((REPO / "pyproject.toml").read_text())["project"]
    beside = (REPO / "deploy/requirements.in").read_text().splitlines()
    wanted = for_python([*project["dependencies"], *project["optional-dependencies"]["device"], *beside], python)
    locked = for_python((REPO / "requirements.lock").read_text().splitlines(), python)
    pins = {name: str(pin).removeprefix("==") for name, pin in locked.items()}
    unsatisfied = [name for name, allowed in wanted.items() if name not in pins or pins[name] not in allowed]
    assert unsatisfied == [], "run: make lock"


@pytest.mark.parametrize(("python", "numpy"), [("3.11", "numpy==1"), ("3.13", "numpy==2")])
def test_each_release_gets_its_own_pins_and_not_this_computers(tmp_path, python, numpy):
    (tmp_path / "lock").write_text(
        "# make lock\n"
        "numpy==1 ; python_full_version < '3.12'\n"
        "numpy==2 ; python_full_version >= '3.12'\n"
        "for-a-pc==1 ; platform_machine == 'x86_64' or sys_platform == 'win32'\n"
        "for-a-pi==1 ; platform_machine == 'aarch64'\n"
        "rich==15\n"
    )
    printed = subprocess.check_output([sys.executable, REPO / "deploy/pins.py", tmp_path / "lock", python], text=True)
    assert printed.split() == [numpy, "for-a-pi==1", "rich==15"]
