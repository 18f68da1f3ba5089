"""Reads the CPU time and memory of a process and its children from Linux's /proc.

A process or thread that ends while it is being read is left out.
"""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_PRIORITY_FIELD = 37  # the index of rt_priority in /proc/PID/stat, counted from the field after the name


class ThreadLoad(NamedTuple):
    """The CPU time that one thread has used so far."""

    name: str
    cpu_s: float
    priority: int  # the real-time priority, or 0 for an ordinary thread


def family(pid: int) -> dict[int, str]:
    """Maps process IDs to names: "main" for `pid`, and for each child the last word of its module's name."""
    found = {pid: "main"}
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in children.read_text().split():
                found[int(child)] = Path(f"/proc/{child}/cmdline").read_text().strip("\0").rpartition(".")[2]
    return found


def threads(pid: int) -> dict[int, ThreadLoad]:
    """Every thread of the process and of its children, by thread ID."""
    found = {}
    for process_id, process_name in family(pid).items():
        for task in Path(f"/proc/{process_id}/task").glob("*"):
            with suppress(OSError):
                thread_id = int(task.name)
                thread_name, _, stat_fields = (task / "stat").read_text().partition("(")[2].rpartition(")")
                cpu_ns = int((task / "schedstat").read_text().split()[0])
                found[thread_id] = ThreadLoad(
                    name=process_name if thread_id == process_id else f"{process_name}: {thread_name}",
                    cpu_s=cpu_ns / 1e9,
                    priority=int(stat_fields.split()[_PRIORITY_FIELD]),
                )
    return found


def memory_mib(pid: int) -> float:
    """The proportional set size (PSS) of the process and its children, in which a shared page counts once."""
    total_kib = 0
    for member in family(pid):
        with suppress(OSError, IndexError):
            total_kib += int(Path(f"/proc/{member}/smaps_rollup").read_text().partition("\nPss:")[2].split()[0])
    return total_kib / 1024
