"""Output helpers for all the commands: JSON and CSV lines, tables, warnings and progress bars."""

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

_PROGRESS_DELAY_S = 0.5


def json_line(value: object) -> str:
    """Encodes a value as one line of ASCII JSON, so that no file name can upset a terminal or a reader's decoder."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)}: {json_line(member)}" for key, member in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(json_line, value))}]"
    # msgspec is many times quicker over a table of beats, but cannot escape text to ASCII.
    text = json.dumps(value) if isinstance(value, str) else msgspec.json.encode(value).decode()
    return text if text.isascii() else json.dumps(json.loads(text))


def csv_line(values: Iterable[object]) -> str:
    """Encodes one row of CSV. Text that a spreadsheet would run as a formula is escaped."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(spreadsheet.cell, values))
    return line.getvalue()


def echo_json(members: dict[str, object]) -> None:
    click.echo(json_line(members))


def echo_text(line: str, *, err: bool = False) -> None:
    """Prints a line that may contain users' text. It escapes control characters and what the terminal cannot encode."""
    stream = sys.stderr if err else sys.stdout  # click's own choice of stream would bypass a progress bar
    encoding = stream.encoding or "utf-8"
    click.echo(printable(line).encode(encoding, "backslashreplace").decode(encoding), stream)


def echo_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        echo_text(f"Warning: {warning}", err=True)


def echo_errors(errors: Iterable[str]) -> None:
    for error in errors:
        echo_text(f"Error: {error}", err=True)


def echo_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        echo_text("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def echo_cautions(shown: Iterable[Findings | None]) -> None:
    """Prints the caution about crackles under a table, if any of the findings in the table has crackles."""
    if any(findings and findings.lungs and "crackles" in findings.lungs.present for findings in shown):
        echo_text(CRACKLES_CAUTION())


@contextmanager
def progress_bar(label: str, *, wanted: bool = True) -> Iterator[Callable[[float, float | None], None]]:
    """Gives an `update(done, total)` function for a progress bar.

    The bar is drawn on standard error if that is a terminal, and is erased at the end.
    """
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
    """Gives an `update(done)` function for a progress bar that appears only after half a second.

    Short work therefore never waits for the import of the library that draws it.
    """
    began_s = time.monotonic()
    shown: list[Callable[[float, float], None]] = []
    with ExitStack() as stack:

        def update(done: float) -> None:
            if not shown and time.monotonic() - began_s >= _PROGRESS_DELAY_S:
                shown.append(stack.enter_context(progress_bar(label)))
            for draw in shown:
                draw(done, total)

        yield update
