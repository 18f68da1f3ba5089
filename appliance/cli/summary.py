"""`stetho summary`: prints the counts of a screening programme."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance import DISCLAIMER
from appliance.cli._language import device_language
from appliance.cli._output import echo_json, echo_table, echo_text, echo_warnings, progress_bar
from appliance.errors import StethoError
from appliance.patients import notes_files, register
from appliance.patients.programme import Programme
from appliance.patients.record import read_records
from appliance.report import captions
from appliance.text import programme as words
from appliance.text.phrase import using_language

if TYPE_CHECKING:
    from appliance.export.counts import ProgrammeCounts

_BAR_CHARACTERS = 40


@click.command()
@click.argument("stick", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print the counts as one JSON object.")
def command(stick: Path, as_json: bool) -> None:
    """Count the children screened, flagged, reviewed and confirmed.

    STICK is a USB stick or a folder that holds an export. The command also lists the children who have not been seen
    yet, and those who are waiting for follow-up. If doctors have saved notes files on STICK, their answers are added to
    the stick's pages first.

    \b
    Example:
      stetho summary /media/stick
    """
    from appliance.export.counts import ProgrammeCounts
    from appliance.export.patient_rows import showable_visit

    directory = register.export_in(stick)
    found = register.read_recordings(directory)
    if not (found or register.is_stick(directory)):
        raise StethoError(f"{stick} holds no export and no recordings. Name the folder that has index.html.")
    answers, problems = notes_files.read(directory)
    if answers and register.is_stick(directory):
        problems = _import_answers(directory) or problems
        found = register.read_recordings(directory)
    visits = map(showable_visit, register.assemble(directory, read_records(directory), found))
    programme = Programme.read(directory, visits, answers)
    if programme.lacks_class_lists:
        problems.append("Some patients' class list is missing, so a child may count twice or as unseen. Export again.")
    counts = ProgrammeCounts.of(programme)
    if as_json:
        echo_json(_json_fields(counts))
    else:
        _print(counts)
    echo_warnings(problems)


def _import_answers(directory: Path) -> list[str]:
    """Adds the doctors' answers to the stick's pages, and returns any warnings.

    A failure is only a warning, so that a read-only stick still gives its counts.
    """
    from appliance.export.copying import export

    try:
        with progress_bar("Taking in the answers") as update, using_language(device_language(directory)):
            done = export(None, directory, progress=update)
    except StethoError as error:
        return [f"The answers are counted, but the stick's pages do not show them yet. {error}"]
    return [*done.warnings, *done.failures]


def _json_fields(counts: "ProgrammeCounts") -> dict[str, object]:
    return {
        **asdict(counts.total),
        "visits": counts.visits,
        "synthetic": counts.synthetic,
        "by_class": [
            {
                "class_list": name or None,
                "group": group or None,
                **asdict(tally),
                "unseen": counts.unseen_in(name, group),
            }
            for (name, group), tally in counts.by_class.items()
        ],
        "by_kit": [
            {"kit": kit, "kit_id": code or None, **asdict(tally)} for (kit, code), tally in counts.by_kit.items()
        ],
        "by_day": [{"day": day or None, **asdict(tally)} for day, tally in counts.by_day.items()],
        "unseen": [
            {
                "label": entry.child.label,
                "class_list": entry.list_name,
                "group": entry.child.group,
                "absent": entry.is_absent,
            }
            for entry in counts.unseen
        ],
        "waiting": [
            {
                "patient_number": visit.patient.number,
                "kit_id": visit.patient.kit_id,
                "label": visit.patient.label,
                "group": visit.patient.group,
                "id": visit.id,
                "reason": reason,
            }
            for visit, reason in counts.waiting
        ],
        "unmatched_answers": len(counts.unmatched),
    }


def _print(counts: "ProgrammeCounts") -> None:
    from appliance.export.count_tables import count_tables

    echo_table(list(_chart(counts)))
    if counts.visits > counts.total.screened:
        echo_text(words.ONCE_EACH())
    if counts.synthetic:
        echo_text(words.SYNTHETIC(counts.synthetic))
    for table in count_tables(counts):
        click.echo()
        echo_table([table.headings, *((name, *map(str, figures)) for name, _, figures in table.rows)])
    waiting = [
        (captions.visit_name(visit), *captions.whereabouts(visit), words.FOLLOW_UPS[reason]())
        for visit, reason in counts.waiting
    ]
    unseen = [
        (
            entry.child.label,
            captions.class_name(entry.list_name, entry.child.group),
            words.ABSENT() if entry.is_absent else "",
        )
        for entry in counts.unseen
    ]
    unmatched = [
        (f"Patient {answer.patient or '?'}", answer.opinion or "", answer.result or "") for answer in counts.unmatched
    ]
    for heading, rows in ((words.WAITING, waiting), (words.UNSEEN, unseen), (words.UNMATCHED, unmatched)):
        if rows or heading is words.WAITING:
            click.echo(f"\n{heading()}: {len(rows)}")
            echo_table([("", *row) for row in rows])
    click.echo(f"\n{DISCLAIMER}")


def _chart(counts: "ProgrammeCounts") -> Iterator[tuple[str, str, str]]:
    """Yields the rows of a bar chart of the totals: the name, the count and the bar."""
    for name, count in asdict(counts.total).items():
        # The length is rounded up, so that even one child shows.
        length = math.ceil(_BAR_CHARACTERS * count / max(counts.total.screened, 1))
        yield words.COUNTS[name](), str(count), "#" * length
