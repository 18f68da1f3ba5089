"""`stetho evaluate`: measures the accuracy of the analysis on the user's own files."""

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
from appliance.text.phrase import using_language
from appliance.text.plain import printable

if TYPE_CHECKING:
    from appliance.evaluation.study import Study
    from appliance.evaluation.tables import StudyTable


@click.command()
@click.argument("table", metavar="TRUTH.csv", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a CSV table with each file's true values and results.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    help="Also write a page with plots to this .html file.",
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
    """Measure the accuracy of the analysis on your own files.

    TRUTH.csv has a row for each sound file, with its path in the column `file`. Give the true values in any of the
    columns `heart_rate_bpm`, `murmur`, `wheeze`, `crackles` and `labels`. The column `labels` names a file with the
    times of S1 and S2, in Audacity's or CirCor's format. The optional column `subject` says which files come from the
    same person.

    \b
    Example:
      stetho evaluate truth.csv -o accuracy.html
    """
    file_options = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("Its name must end in .html.", param_hint="--output")
    if output and not output.parent.is_dir():
        raise StethoError(f"Cannot write {output}: there is no folder {output.parent}.")
    language = (language or device_language()) if output else "en"
    study = _run_study(table, file_options, method)
    if not study.estimates:
        raise StethoError(f"No file of {printable(str(table))} could be scored.")
    try:
        if as_json:
            _print_json(study)
        elif as_csv:
            _print_csv(study)
        else:
            _print_text(study)
    finally:  # write the page even if a reader such as `head` has closed the pipe
        if output:
            _write_page(study, printable(table.name), output, language)
    if study.failed:
        echo_text(f"Error: {words.LEFT_OUT(len(study.failed))}", err=True)
        raise SystemExit(1)


def _run_study(table: Path, file_options: FileOptions, method: str) -> "Study":
    from appliance.evaluation.study import Study, evaluate_file
    from appliance.evaluation.truth_table import read_truths

    try:
        truths = read_truths(table)
    except StethoError as error:
        raise StethoError(printable(str(error))) from error
    file_results = []
    workers = _batch.workers_for([str(truth.path) for truth in truths])
    with (
        late_progress_bar(f"Analysing {len(truths)}", len(truths)) as progress,
        closing(
            _batch.in_order(partial(evaluate_file, file_options.open, method), truths, workers, progress)
        ) as results,
    ):
        for result in results:
            echo_warnings(result.warnings)
            if result.error:
                echo_text(f"Error: {result.error}", err=True)
            file_results.append(result)
    return Study(file_results)


def _write_page(study: "Study", name: str, output: Path, language: str) -> None:
    from appliance.evaluation import page
    from appliance.report.building import save

    with using_language(language):
        save(page.render(name, study), output)
    echo_text(f"Wrote {output}", err=True)


def _print_json(study: "Study") -> None:
    echo_json(
        {
            f"{topic}.{name}": {
                "value": estimate.value,
                "low": estimate.low,
                "high": estimate.high,
                "subjects": estimate.subjects,
            }
            for topic, estimates in study.estimates.items()
            for name, estimate in estimates.items()
        }
    )


def _print_csv(study: "Study") -> None:
    from appliance.evaluation import tables

    rows = [tables.columns(result) for result in study.file_results]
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
