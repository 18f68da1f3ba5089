"""`stetho evaluate`: accuracy on the user's own files."""

from contextlib import closing
from functools import partial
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
    sample_rate_option,
)
from appliance.cli._language import device_language, language_option
from appliance.cli._output import csv_line, echo_json, echo_table, echo_text, echo_warnings, late_progress_bar
from appliance.errors import StethoError
from appliance.text import evaluation as words
from appliance.text.phrase import speaking
from appliance.text.plain import printable

if TYPE_CHECKING:
    from appliance.evaluation.study import Study
    from appliance.evaluation.tables import StudyTable


@click.command()
@click.argument("table", metavar="TRUTH.csv", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
@click.option("--csv", "as_csv", is_flag=True, help="Print each file's truth and result, as one table.")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path, dir_okay=False), help="Also write OUT.html, a page with plots."
)
@language_option
@channel_option
@ecg_channel_option
@sample_rate_option
@force_rate_option
@method_option
def command(
    table: Path,
    as_json: bool,
    as_csv: bool,
    output: Path | None,
    language: str | None,
    channel: int | None,
    ecg_channel: int | None,
    sample_rate_hz: float | None,
    force_rate: bool,
    method: str,
) -> None:
    """Measure the accuracy on your own files.

    TRUTH.csv has a column file, and any of subject, heart_rate_bpm, murmur, wheeze, crackles and labels. The last names
    a file with S1 and S2, as Audacity or CirCor writes them.
    """
    reading = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("Its name must end in .html.", param_hint="--output")
    if output and not output.parent.is_dir():
        raise StethoError(f"Cannot write {output}: there is no folder {output.parent}.")
    language = language or device_language() if output else "en"
    study = _study(table, reading, method)
    if not study.estimates:
        raise StethoError(f"No file of {printable(str(table))} could be scored.")
    try:
        (_print_json if as_json else _print_csv if as_csv else _print_text)(study)
    finally:  # also if a reader such as `head` has closed the pipe
        if output:
            _write_page(study, printable(table.name), output, language)
    if study.failed:
        echo_text(f"Error: {words.LEFT_OUT(len(study.failed))}", err=True)
        raise SystemExit(1)


def _study(table: Path, reading: FileOptions, method: str) -> "Study":
    from appliance.evaluation.study import Study, run_trial
    from appliance.evaluation.truth_table import read_truths

    try:
        truths = read_truths(table)
    except StethoError as error:
        raise StethoError(printable(str(error))) from error
    trials, workers = [], _batch.workers_for([str(truth.path) for truth in truths])
    with (
        late_progress_bar(f"Analysing {len(truths)}", len(truths)) as progress,
        closing(_batch.in_order(partial(run_trial, reading.open, method), truths, workers, progress)) as results,
    ):
        for trial in results:
            echo_warnings(trial.warnings)
            if trial.error:
                echo_text(f"Error: {trial.error}", err=True)
            trials.append(trial)
    return Study(trials)


def _write_page(study: "Study", name: str, output: Path, language: str) -> None:
    from appliance.evaluation import page
    from appliance.report.building import save

    with speaking(language):
        save(page.render(name, study), output)
    echo_text(f"Wrote {output}", err=True)


def _print_json(study: "Study") -> None:
    echo_json(
        {
            f"{topic}.{name}": {"value": one.value, "low": one.low, "high": one.high, "subjects": one.subjects}
            for topic, estimates in study.estimates.items()
            for name, one in estimates.items()
        }
    )


def _print_csv(study: "Study") -> None:
    from appliance.evaluation import tables

    rows = [tables.columns(trial) for trial in study.trials]
    echo_text(csv_line(rows[0]))
    for row in rows:
        echo_text(csv_line(row.values()))


def _print_text(study: "Study") -> None:
    from appliance.evaluation import tables

    echo_text(words.SIZE(files=len(study.scored), subjects=study.subjects, models=", ".join(study.models)))
    for topic in study.estimates:
        _print_table(tables.figures(study, topic), "")
        for table in tables.of_topic(study, topic):
            _print_table(table, "  ")
    click.echo()
    for note in (*tables.notes(study), DISCLAIMER):
        echo_text(note)


def _print_table(table: "StudyTable", indent: str) -> None:
    click.echo(f"\n{indent}{table.title}")
    echo_table([("", *row) for row in (table.headings, *table.rows)])
