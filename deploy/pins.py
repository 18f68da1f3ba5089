"""Usage: pins.py LOCK PYTHON. Prints the pins in LOCK that apply to a Raspberry Pi with that Python, such as 3.11.

pip cannot do this, because it evaluates markers for the Python that runs it, whatever `--python-version` says.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from packaging.requirements import Requirement


def requirements_for_pi(lines: Iterable[str], python: str) -> list[Requirement]:
    pi = {
        "implementation_name": "cpython",
        "implementation_version": f"{python}.0",
        "os_name": "posix",
        "platform_machine": "aarch64",
        "platform_python_implementation": "CPython",
        "platform_system": "Linux",
        "python_full_version": f"{python}.0",
        "python_version": python,
        "sys_platform": "linux",
    }
    listed = (Requirement(line) for line in lines if line.strip() and not line.startswith("#"))
    return [requirement for requirement in listed if not requirement.marker or requirement.marker.evaluate(pi)]


if __name__ == "__main__":
    lock, python = sys.argv[1:]
    for pin in requirements_for_pi(Path(lock).read_text(encoding="utf-8").splitlines(), python):
        print(f"{pin.name}{pin.specifier}")
