"""`stetho summary`: a screening programme's counts."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance import DISCLAIMER
from appliance.cli._language import device_language
from appliance.cli._output import echo_json, echo_table, echo_text, progress_bar
from appliance.errors import StethoError
from appliance.patients import notes_files, register
from appliance.patients.programme import Programme
from appliance.patients.record import read_records
from appliance.report import captions
from appliance.text import programme as words
from appliance.text.phrase import speaking

if TYPE_CHECKING:
    from appliance.export.counts import ProgrammeCounts

_BAR = 40  # characters


@click.command()
@click.argument("stick", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(stick: Path, as_json: bool) -> None:
    """Count the children who were screened, flagged, reviewed and confirmed.

    It also lists who is unseen or waiting for follow-up. Doctors' notes files that lie on STICK are taken in first.
    """
    from appliance.export.counts import ProgrammeCounts
    from appliance.export.patient_rows import sane

    directory = register.export_in(stick)
    found = register.read_recordings(directory)
    if not (found or register.is_stick(directory)):
        raise StethoError(f"{stick} holds no export and no recordings. Name the folder that has index.html.")
    answers, problems = notes_files.read(directory)
    if answers and register.is_stick(directory):
        problems = _take_in(directory) or problems
        found = register.read_recordings(directory)
    visits = map(sane, register.assemble(directory, read_records(directory), found))
    programme = Programme.read(directory, visits, answers)
    if programme.lacks_class_lists:
        problems.append("Some patients' class list is missing, so a child may count twice or as unseen. Export again.")
    counts = ProgrammeCounts.of(programme)
    if as_json:
        echo_json(_fields(counts))
    else:
        _print(counts)
    for problem in problems:
        echo_text(f"Warning: {problem}", err=True)


def _take_in(directory: Path) -> list[str]:
    """Returns the warnings. A stick that cannot be written to still gives its counts."""
    from appliance.export.copying import export

    try:
        with progress_bar("Taking in the answers") as update, speaking(device_language(directory)):
            done = export(None, directory, progress=update)
    except StethoError as error:
        return [f"The answers are counted, but the stick's pages do not show them yet. {error}"]
    return [*done.warnings, *done.failures]


def _fields(counts: "ProgrammeCounts") -> dict[str, object]:
    return {
        **asdict(counts.total),
        "visits": counts.visits,
        "synthetic": counts.synthetic,
        "by_class": [
            {"class_list": name or None, "group": group or None, **asdict(one), "unseen": counts.unseen_in(name, group)}
            for (name, group), one in counts.by_class.items()
        ],
        "by_kit": [{"kit": kit, "kit_id": code or None, **asdict(one)} for (kit, code), one in counts.by_kit.items()],
        "by_day": [{"day": day or None, **asdict(one)} for day, one in counts.by_day.items()],
        "unseen": [
            {"label": one.child.label, "class_list": one.list_name, "group": one.child.group, "absent": one.is_absent}
            for one in counts.unseen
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
        (one.child.label, captions.class_name(one.list_name, one.child.group), words.ABSENT() * one.is_absent)
        for one in counts.unseen
    ]
    unmatched = [(f"Patient {one.patient or '?'}", one.opinion or "", one.result or "") for one in counts.unmatched]
    for heading, rows in ((words.WAITING, waiting), (words.UNSEEN, unseen), (words.UNMATCHED, unmatched)):
        if rows or heading is words.WAITING:
            click.echo(f"\n{heading()}: {len(rows)}")
            echo_table([("", *row) for row in rows])
    click.echo(f"\n{DISCLAIMER}")


def _chart(counts: "ProgrammeCounts") -> Iterator[tuple[str, str, str]]:
    for name, count in asdict(counts.total).items():
        length = math.ceil(_BAR * count / max(counts.total.screened, 1))  # so that one child shows
        yield words.COUNTS[name](), str(count), "#" * length
