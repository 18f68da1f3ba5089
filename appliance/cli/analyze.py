"""`stetho analyze`: findings for files, recordings and people."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance import DISCLAIMER
from appliance.cli import _batch
from appliance.cli._file_options import (
    FileOptions,
    channel_option,
    ecg_channel_option,
    force_rate_option,
    method_option,
    organ_option,
    sample_rate_option,
)
from appliance.cli._output import echo_text, echo_warnings, late_progress_bar
from appliance.constants import AGE_GROUPS, AgeGroup, Organ
from appliance.text.lungs import CRACKLES_CAUTION

if TYPE_CHECKING:
    from appliance.cli._answers import Answerer, Style, Subject

_MOST_NAMED = 20


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a file.")
@click.option("--csv", "as_csv", is_flag=True, help="Print one table, with a row a file.")
@click.option("--beats", "as_beats", is_flag=True, help="Print one table, with a row a beat.")
@click.option("--recursive", is_flag=True, help="Search the folders inside a folder too.")
@click.option("--exam", is_flag=True, help="Each PATH is one person, and gets one answer from all their sites.")
@click.option("--age-group", type=click.Choice(AGE_GROUPS), help="With --exam: sets which rates are slow and fast.")
@click.option(
    "--labels",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Write each file's S1 and S2, or its wheezes and crackles, there as labels for Audacity.",
)
@organ_option
@channel_option
@ecg_channel_option
@sample_rate_option
@force_rate_option
@method_option
def command(
    paths: tuple[str, ...],
    as_json: bool,
    as_csv: bool,
    as_beats: bool,
    recursive: bool,
    exam: bool,
    age_group: AgeGroup | None,
    labels: Path | None,
    organ: Organ,
    channel: int | None,
    ecg_channel: int | None,
    sample_rate_hz: float | None,
    force_rate: bool,
    method: str,
) -> None:
    """Find the heart rate and murmurs, or wheeze and crackles.

    PATH is a sound file, a WFDB header, an EDF, MATLAB or NumPy file, a CSV or text log, a recording, or a folder of
    these. One file gives a table of its beats, and several give a row each.
    """
    reading = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    if age_group and not exam:
        raise click.UsageError("--age-group needs --exam.")
    if organ != "heart" and (method != "model" or ecg_channel):
        raise click.UsageError("--method and --ecg-channel are for the heart. Leave them out for the lungs.")
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    if as_beats and (as_json or exam or organ != "heart"):
        raise click.UsageError("--beats prints the heart's beats as CSV. Leave out --json, --exam and --organ lung.")
    from appliance.cli._answers import Answerer, Labels

    subjects = list(_subjects(paths, recursive, exam, organ))
    files = [file for subject in subjects for file in subject.files]
    for_people: Style = "full" if exam or len(subjects) == 1 else "rows"
    style: Style = "beats" if as_beats else "json" if as_json else "csv" if as_csv else for_people
    where = Labels(labels, _common_folder(files)) if labels and files else None
    answerer = Answerer(style, exam, method, reading, age_group, where, organ)
    if not _print_answers(answerer, subjects, min(len(subjects), _batch.workers_for(files))):
        raise SystemExit(1)


def _subjects(paths: Sequence[str], recursive: bool, exam: bool, organ: Organ) -> Iterator["Subject"]:
    from appliance.cli._answers import Subject
    from appliance.recordings.paths import listings

    if exam:
        from appliance.patients.people import PeopleFinder

        people = PeopleFinder(organ)
    for given in paths:
        skipped: list[str] = []
        for found in listings(given, recursive=recursive):
            skipped += found.skipped if recursive else (*found.skipped, *(f"{name}{os.sep}" for name in found.folders))
            if found.problem:
                yield Subject(found.given, problem=found.problem)
            elif not exam:
                yield from map(Subject, found.files)
            elif found.files:
                for person in people.each_in(found) if recursive else [people.one_in(found)]:
                    yield Subject(person.name if recursive else given, person, person.problem)
        if skipped:
            more = f" and {len(skipped) - _MOST_NAMED} more" if len(skipped) > _MOST_NAMED else ""
            named = ", ".join(name.removeprefix(given).lstrip(os.sep) for name in skipped[:_MOST_NAMED])
            folders = " Add --recursive for folders." if any(name.endswith(os.sep) for name in skipped) else ""
            echo_text(f"Skipped in {given}, as no sound files: {named}{more}.{folders}", err=True)


def _common_folder(files: list[str]) -> str:
    return os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in files])  # noqa: PTH100, PTH120


def _print_answers(answerer: "Answerer", subjects: list["Subject"], workers: int) -> bool:
    """Returns whether nothing failed."""
    answerer.prepare()
    failed = printed = False
    label = Path(subjects[0].name).name if len(subjects) == 1 else f"Analysing {len(subjects)}"
    with (
        late_progress_bar(label, len(subjects)) as progress,
        closing(_batch.in_order(answerer, subjects, workers, progress)) as answers,
    ):
        for answer in answers:
            echo_warnings(answer.warnings)
            for error in answer.errors:
                failed = True
                echo_text(f"Error: {error}", err=True)
            if not printed and answerer.header and (answer.lines or answerer.style == "beats"):
                printed = True
                echo_text(answerer.header)
            elif answer.lines and printed and answerer.style == "full":
                echo_text("")
            for line in answer.lines:
                printed = True
                echo_text(line)
    if printed and answerer.style in ("rows", "full"):
        caution = f" {CRACKLES_CAUTION()}" if (answerer.style, answerer.organ) == ("rows", "lung") else ""
        click.echo(f"\n{DISCLAIMER}{caution}")
    return not failed
