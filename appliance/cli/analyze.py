"""`stetho analyze`: prints the findings for files, recordings and people."""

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
from appliance.cli._output import echo_errors, echo_text, echo_warnings, late_progress_bar
from appliance.constants import AGE_GROUPS, AgeGroup, Organ
from appliance.text.lungs import CRACKLES_CAUTION

if TYPE_CHECKING:
    from appliance.cli._analysis_jobs import AnalysisJob, JobRunner, OutputStyle

_MAX_SKIPPED_NAMES = 20


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each file.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a CSV table with a row for each file.")
@click.option("--beats", "as_beats", is_flag=True, help="Print a CSV table with a row for each heartbeat.")
@click.option("--recursive", is_flag=True, help="Also search the folders inside each folder.")
@click.option("--exam", is_flag=True, help="Treat each PATH as one person, and give one outcome from all their sites.")
@click.option(
    "--age-group",
    type=click.Choice(AGE_GROUPS),
    help="With --exam: the age group, which sets the heart rates that count as slow or fast.",
)
@click.option(
    "--labels",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Write an Audacity label file to DIR for each file, with its S1 and S2 or its wheezes and crackles.",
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

    PATH is a sound file, a WFDB header, an EDF, MATLAB or NumPy file, a CSV or text log, a recording from a kit, or a
    folder of these. One file gives its findings in full, with a table of its beats. Several files give one row each.

    \b
    Examples:
      stetho analyze heart.wav
      stetho analyze --organ lung back.wav
      stetho analyze --csv --recursive study > findings.csv
    """
    file_options = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    if age_group and not exam:
        raise click.UsageError("--age-group needs --exam.")
    if organ != "heart" and (method != "model" or ecg_channel):
        raise click.UsageError("--method and --ecg-channel are for the heart. Leave them out for the lungs.")
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    if as_beats and (as_json or exam or organ != "heart"):
        raise click.UsageError("--beats prints the heart's beats as CSV. Leave out --json, --exam and --organ lung.")
    from appliance.cli._analysis_jobs import JobRunner, LabelWriter

    jobs = list(_find_jobs(paths, recursive, exam, organ))
    files = [file for job in jobs for file in job.files]
    style: OutputStyle
    if as_beats:
        style = "beats"
    elif as_json:
        style = "json"
    elif as_csv:
        style = "csv"
    else:
        style = "full" if exam or len(jobs) == 1 else "rows"
    label_writer = LabelWriter(labels, _common_folder(files)) if labels and files else None
    runner = JobRunner(style, exam, method, file_options, age_group, label_writer, organ)
    if not _run_and_print(runner, jobs, min(len(jobs), _batch.workers_for(files))):
        raise SystemExit(1)


def _find_jobs(paths: Sequence[str], recursive: bool, exam: bool, organ: Organ) -> Iterator["AnalysisJob"]:
    """Yields a job for each file or, with `exam`, for each person. It also reports what it skipped in each folder."""
    from appliance.cli._analysis_jobs import AnalysisJob
    from appliance.recordings.paths import listings

    if exam:
        from appliance.patients.people import PeopleFinder

        people = PeopleFinder(organ)
    for given in paths:
        skipped: list[str] = []
        for found in listings(given, recursive=recursive):
            skipped += found.skipped
            if not recursive:
                skipped += [f"{name}{os.sep}" for name in found.folders]
            if found.problem:
                yield AnalysisJob(found.given, problem=found.problem)
            elif not exam:
                yield from map(AnalysisJob, found.files)
            elif found.files:
                for person in people.each_in(found) if recursive else [people.one_in(found)]:
                    yield AnalysisJob(person.name if recursive else given, person, person.problem)
        if skipped:
            _report_skipped(given, skipped)


def _report_skipped(folder: str, skipped: list[str]) -> None:
    named = ", ".join(name.removeprefix(folder).lstrip(os.sep) for name in skipped[:_MAX_SKIPPED_NAMES])
    more = f" and {len(skipped) - _MAX_SKIPPED_NAMES} more" if len(skipped) > _MAX_SKIPPED_NAMES else ""
    advice = " Add --recursive for folders." if any(name.endswith(os.sep) for name in skipped) else ""
    echo_text(f"Skipped in {folder}, because they are not sound files: {named}{more}.{advice}", err=True)


def _common_folder(files: list[str]) -> str:
    return os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in files])  # noqa: PTH100, PTH120


def _run_and_print(runner: "JobRunner", jobs: list["AnalysisJob"], workers: int) -> bool:
    """Runs the jobs and prints their output in order. Returns True if none of them failed."""
    runner.prepare()
    failed = printed = False
    label = Path(jobs[0].name).name if len(jobs) == 1 else f"Analysing {len(jobs)}"
    with (
        late_progress_bar(label, len(jobs)) as progress,
        closing(_batch.in_order(runner, jobs, workers, progress)) as outputs,
    ):
        for output in outputs:
            echo_warnings(output.warnings)
            echo_errors(output.errors)
            if output.errors:
                failed = True
            if not printed and runner.header and (output.lines or runner.style == "beats"):
                printed = True
                echo_text(runner.header)
            elif output.lines and printed and runner.style == "full":
                echo_text("")
            for line in output.lines:
                printed = True
                echo_text(line)
    if printed and runner.style in ("rows", "full"):
        caution = f" {CRACKLES_CAUTION()}" if (runner.style, runner.organ) == ("rows", "lung") else ""
        click.echo(f"\n{DISCLAIMER}{caution}")
    return not failed
