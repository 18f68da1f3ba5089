"""`stetho report`: writes one report on a sound file, a recording or a patient."""

from pathlib import Path

import click

from appliance.cli._file_options import (
    FileOptions,
    channel_option,
    ecg_channel_option,
    force_rate_option,
    organ_option,
    sample_rate_option,
)
from appliance.cli._language import device_language, language_option
from appliance.cli._output import echo_errors, echo_text, echo_warnings, progress_bar
from appliance.constants import Organ
from appliance.errors import StethoError
from appliance.text.phrase import using_language


@click.command()
@click.argument("path")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    required=True,
    help="The file to write. Its name must end in .html, .pdf or .png.",
)
@click.option(
    "--patient", "whole_patient", is_flag=True, help="Report on all the recordings of this recording's patient."
)
@click.option(
    "--detail", is_flag=True, help="In a PDF or PNG, add a page for each recording after the patient's referral."
)
@organ_option
@channel_option
@ecg_channel_option
@sample_rate_option
@force_rate_option
@language_option
def command(
    path: str,
    output: Path,
    whole_patient: bool,
    detail: bool,
    organ: Organ,
    channel: int | None,
    ecg_channel: int | None,
    sample_rate_hz: float | None,
    force_rate: bool,
    language: str | None,
) -> None:
    """Write a report on a sound file, a recording or a patient.

    PATH is a sound file or a recording's folder. An HTML report includes the sound, and works offline.

    If PATH is one site of a guided examination, or a patient's only recording, the report covers the whole patient.
    That report prints as a one-page referral.

    \b
    Example:
      stetho report heart.wav -o heart.html
    """
    if output.suffix.lower() not in (".html", ".htm", ".pdf", ".png"):
        raise click.BadParameter("Its name must end in .html, .pdf or .png.", param_hint="--output")
    if whole_patient and (channel or ecg_channel):
        raise click.UsageError("--channel and --ecg-channel analyse one recording again, so leave out --patient.")
    file_options = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    if not output.parent.is_dir():
        raise StethoError(f"Cannot write {output}: there is no folder {output.parent}.")
    from appliance.recordings.paths import recording_folder
    from appliance.report import building

    folder = recording_folder(Path(path).absolute())
    # Only a kit's own recordings have a bare number as their name, and the kit's settings are then beside them.
    data_directory = folder.parent if folder and folder.name.isdecimal() else None
    language = language or device_language(data_directory)
    with progress_bar("Making the report"), using_language(language), building.reporting_corrupt_findings():
        report = building.build(path, **vars(file_options), whole_patient=whole_patient, organ=organ)
        building.write(report, output, detail=detail)
    echo_warnings(report.warnings)
    echo_text(f"Wrote {output}")
    echo_errors(report.problems)
    if report.problems:
        raise SystemExit(1)
