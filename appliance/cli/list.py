"""`stetho list`: lists the recordings in a data directory or on a stick."""

from collections.abc import Iterator
from pathlib import Path

import click

from appliance.analysis.findings import Findings
from appliance.cli._file_options import data_option
from appliance.cli._output import echo_cautions, echo_json, echo_table, echo_text, echo_warnings
from appliance.cli.status import patient_cell
from appliance.patients import register
from appliance.recordings.recording import Recording, folder_name
from appliance.recordings.stored import StoredRecording
from appliance.report import findings_table
from appliance.text import plain
from appliance.text import reports as words
from appliance.text.phrase import Counted
from appliance.text.plain import printable

_GAPS, _MARKS = Counted("{count} gap", "{count} gaps"), Counted("{count} mark", "{count} marks")
_STATES = {"recording": "in progress", "interrupted": "interrupted", "damaged": "damaged"}
# The fields of recording.json that `--json` repeats.
_RECORDING_FIELDS = (
    "id", "kit", "started", "time_trusted", "ended", "continues", "exam", "site", "patient", "patient_number",
    "age_group", "organ", "date_source", "lost_before_s", "kit_id", "breaths_per_min", "after_rest", "synthetic",
)  # fmt: skip


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each recording.")
@data_option
def command(as_json: bool, directory: Path) -> None:
    """List the recordings, oldest first.

    Each row gives the recording's number, the patient, the time, the length and what was heard.

    \b
    Example:
      stetho list --data /media/stick
    """
    found = register.read_recordings(directory)
    # If a recording and its patient's record disagree about the patient, the record is right. A visit follows it.
    from_visits = {
        stored.folder: stored for visit in register.read_visits(directory, found) for stored in visit.present
    }
    recordings = [from_visits.get(stored.folder, stored) for stored in found]
    if as_json:
        for stored in recordings:
            echo_json(_json_fields(stored))
    elif recordings:
        print_table(recordings)
    else:
        echo_text(f"There are no recordings in {directory}.")
    echo_warnings(filter(None, map(_problem, recordings)))


def _problem(stored: StoredRecording) -> str | None:
    return stored.problem or (stored.damage and f"{stored.folder} is damaged: {stored.damage}.")


def print_table(recordings: list[StoredRecording]) -> None:
    echo_table([("Number", "Patient", "Started", "Length", "Rate", "Heard", "Notes"), *map(_row, recordings)])
    echo_cautions(stored.findings for stored in recordings)


def _row(stored: StoredRecording) -> tuple[str, ...]:
    recording = stored.recording or Recording()
    findings = recording.findings

    return (
        folder_name(stored.number),
        printable(patient_cell(recording.patient, recording.patient_number, recording.kit_id)) or "-",
        words.date(recording.start_time(), recording.time_trusted),
        plain.clock(stored.duration_s),
        *(findings_table.in_brief(findings) if findings else ("-", "-")),
        ", ".join(_notes(recording, stored.state)),
    )


def _notes(recording: Recording, state: str) -> Iterator[str]:
    """Yields the entries for the table's Notes column."""
    if recording.synthetic:
        yield "synthetic"
    if state in _STATES:
        yield _STATES[state]
    if recording.site:
        yield recording.site if recording.exam is None else f"{recording.site} (examination {recording.exam})"
    if recording.after_rest:
        yield "after rest"
    if recording.continues is not None:
        yield f"continues {recording.continues}"
    if recording.lost_before_s:
        yield f"{recording.lost_before_s:.0f} s lost before it"
    if recording.gaps:
        yield _GAPS(len(recording.gaps))
    if recording.marks:
        yield _MARKS(len(recording.marks))


def _json_fields(stored: StoredRecording) -> dict[str, object]:
    recording = stored.recording or Recording()
    findings = recording.findings or Findings()
    murmur = {name: getattr(findings.murmur, name) for name in ("verdict", "probability", "phase", "timing")}

    return {
        "number": stored.number,
        "path": str(stored.folder),
        "state": stored.state,
        "duration_s": stored.duration_s,
        **{name: getattr(recording, name) for name in _RECORDING_FIELDS},
        "heart_rate_bpm": findings.heart_rate_bpm,
        "reason": findings.reason,
        "rhythm": findings.rhythm,
        "model": findings.model,
        "murmur": murmur if recording.findings else None,
        "lungs": findings.lungs and {name: getattr(findings.lungs, name) for name in ("wheeze", "crackles", "reason")},
        **({"error": plain.printable(problem)} if (problem := _problem(stored)) else {}),
    }
