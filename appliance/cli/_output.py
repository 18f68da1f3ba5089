"""What the commands for files and recordings share: JSON lines, errors and the progress bar."""

import csv
import io
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import click
import msgspec

from appliance.analysis.findings import Findings
from appliance.formats import spreadsheet
from appliance.text.lungs import CRACKLES_CAUTION
from appliance.text.plain import printable

_PATIENCE_S = 0.5


def json_line(value: object) -> str:
    """Plain ASCII, so that no file name can upset a terminal or a reader's decoder."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)}: {json_line(member)}" for key, member in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(json_line, value))}]"
    # msgspec is many times quicker over a table of beats, but cannot escape text to ASCII.
    text = json.dumps(value) if isinstance(value, str) else msgspec.json.encode(value).decode()
    return text if text.isascii() else json.dumps(json.loads(text))


def csv_line(values: Iterable[object]) -> str:
    """Text that a spreadsheet would run as a formula stays text."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(spreadsheet.cell, values))
    return line.getvalue()


def echo_json(members: dict[str, object]) -> None:
    click.echo(json_line(members))


def echo_text(line: str, *, err: bool = False) -> None:
    """Print a line that holds users' text, in whatever encoding the terminal has."""
    stream = sys.stderr if err else sys.stdout  # left to itself, click would write past a progress bar
    encoding = stream.encoding or "utf-8"
    click.echo(printable(line).encode(encoding, "backslashreplace").decode(encoding), stream)


def echo_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        echo_text(f"Warning: {warning}", err=True)


def echo_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        echo_text("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def echo_cautions(shown: Iterable[Findings | None]) -> None:
    """Under a table, whose rows have no room for them."""
    if any(one and one.lungs and "crackles" in one.lungs.present for one in shown):
        echo_text(CRACKLES_CAUTION())


@contextmanager
def progress_bar(label: str, *, wanted: bool = True) -> Iterator[Callable[[float, float | None], None]]:
    """Gives `update(done, total)`. The bar is drawn on standard error if that is a terminal, and wiped at the end."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    # Lines for the same terminal are printed above the bar.
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def late_progress_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Gives `update(done)`. Work that is over before a bar could be read never pays for one."""
    began_s = time.monotonic()
    shown: list[Callable[[float, float], None]] = []
    with ExitStack() as stack:

        def update(done: float) -> None:
            if not shown and time.monotonic() - began_s >= _PATIENCE_S:
                shown.append(stack.enter_context(progress_bar(label)))
            for draw in shown:
                draw(done, total)

        yield update
