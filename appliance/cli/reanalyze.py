"""`stetho reanalyze`: analyses stored recordings again with this release's models."""

from pathlib import Path

import click

from appliance.cli._file_options import data_option
from appliance.cli._output import echo_text, progress_bar
from appliance.cli._selection import chosen_recordings, numbers_argument
from appliance.errors import StethoError
from appliance.patients import editing
from appliance.recordings import catalog
from appliance.recordings.stored import StoredRecording
from appliance.report import findings_table
from appliance.text.lungs import CRACKLES_CAUTION


@click.command()
@numbers_argument
@click.option("--all", "everything", is_flag=True, help="Analyse all the recordings, except one that is in progress.")
@data_option
def command(numbers: tuple[int, ...], everything: bool, directory: Path) -> None:
    """Analyse stored recordings again, for example after an upgrade.

    NUMBER is a recording's number, as `stetho list` shows it. The new findings replace the stored ones. What the kit
    showed at the time is kept as `first_findings` in recording.json, and the recording's report shows it too.

    \b
    Example:
      stetho reanalyze --all
    """
    chosen = chosen_recordings(directory, numbers, everything, "changed")
    failures = 0
    with progress_bar("Analysing") as update:
        for done, stored in enumerate(chosen):
            update(done, len(chosen))
            try:
                echo_text(f"{stored.folder.name}  {_reanalyze(catalog.read_stored(stored.folder, verify=True))}")
            except (OSError, StethoError) as error:
                failures += 1
                echo_text(f"Error: Recording {stored.number} is left as it was. {error}", err=True)
    if failures:
        raise SystemExit(1)


def _reanalyze(stored: StoredRecording) -> str:
    """Analyses one recording, stores the findings, and returns a line that says what they are and what they were."""
    from appliance.recordings import final_analysis

    if stored.state == "interrupted":
        raise StethoError("It was never closed. The daemon's next start repairs it.")
    if stored.damage not in (None, "notes rebuilt"):  # the stored findings came from better sound than is left
        raise StethoError(stored.problem)
    findings, sha256 = final_analysis.findings_and_checksums(stored.folder)
    editing.store_findings(stored.folder, findings, sha256)
    now = findings_table.in_a_line(findings)
    before = findings_table.in_a_line(stored.findings) if stored.findings else None
    change = f" (was {before})" if before and before != now else ""
    caution = f". {CRACKLES_CAUTION()}" if findings.lungs and "crackles" in findings.lungs.present else ""
    return now + change + caution
