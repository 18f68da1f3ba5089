"""`stetho export`: copies recordings and their reports to a stick or a folder."""

from pathlib import Path

import click

from appliance.cli._file_options import data_option
from appliance.cli._language import device_language, language_option
from appliance.cli._output import echo_errors, echo_text, echo_warnings, progress_bar
from appliance.text.findings import RECORDINGS
from appliance.text.phrase import using_language


@click.command()
@click.argument("dest", type=click.Path(path_type=Path, readable=False))
@data_option
@click.option(
    "--format",
    "format_name",
    # These are the keys of `export.signal_files.WRITERS`. Importing that would load numpy just to print the help.
    type=click.Choice(["wav", "flac", "wfdb", "edf"], case_sensitive=False),
    default="wav",
    show_default=True,
    help="The format of the sound and the ECG.",
)
@click.option("--patient", metavar="NUMBER_OR_LABEL", help="Copy only this patient's recordings.")
@click.option(
    "--no-labels", is_flag=True, help="Leave out patients' labels, class lists and all typed notes, for research."
)
@click.option("--fhir", "with_fhir", is_flag=True, help="Also write a FHIR R4 bundle for each patient.")
@language_option
def command(
    dest: Path,
    directory: Path,
    format_name: str,
    patient: str | None,
    no_labels: bool,
    with_fhir: bool,
    language: str | None,
) -> None:
    """Copy recordings and their reports to a USB stick or a folder.

    Only what DEST does not have yet is copied, so it is safe to interrupt the command and run it again. The original
    recordings are kept. To see the result, open DEST/index.html in a browser.

    To pool several sticks, export each of them to the same DEST with --data STICK.

    \b
    Examples:
      stetho export /media/stick
      stetho export pooled --data /media/stick
    """
    from appliance.export.copying import export

    with progress_bar("Exporting") as update, using_language(language or device_language(directory)):
        summary = export(
            directory,
            dest,
            format=format_name,
            patient=patient,
            translate_all=bool(language),
            with_labels=not no_labels,
            with_fhir=with_fhir,
            progress=update,
        )
    echo_warnings(summary.warnings)
    echo_errors(summary.failures)
    there = f", {summary.already_there} already there" if summary.already_there else ""
    waiting = f", {summary.in_progress} in progress and left for next time" if summary.in_progress else ""
    echo_text(f"Copied {RECORDINGS(summary.copied)}{there}{waiting}. Open {summary.index}")
    if summary.failures:
        raise SystemExit(1)
