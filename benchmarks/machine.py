"""Describes the machine that a benchmark runs on, and the other checkout that it may be compared with."""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

import click

beside_option = click.option(
    "--beside",
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    help="Another checkout, whose daemon runs at the same time, and so meets the same noise.",
)


def checkouts(beside):
    """Maps a name for each checkout to the environment variables that make `stetho` run its code."""
    return {"this": {}} | ({"other": {"PYTHONPATH": beside}} if beside else {})


def describe():
    fields = dict(line.partition(":")[::2] for line in Path("/proc/cpuinfo").read_text().splitlines())
    names = [value.strip() for key, value in fields.items() if key.strip() in ("model name", "Model")]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    print(f"{names[-1] if names else platform.machine()}, {os.cpu_count()} cores, Linux {platform.release()}")
    python = f"Python {platform.python_version()} ({os.path.realpath(sys.executable)})"
    print(f"{python}, {libraries}; load average {os.getloadavg()[0]:.1f}")


def stolen_s():
    """The total time for which a hypervisor has withheld the processors from this machine."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
