"""Computes the findings and the checksums that are stored with a closed recording."""

from pathlib import Path

from appliance.analysis.findings import Findings
from appliance.recordings.file_analysis import analyze_file
from appliance.recordings.recording import ECG_FILE, SOUND_FILE, checksum


def findings_and_checksums(folder: Path) -> tuple[Findings, dict[str, str]]:
    """Return the recording's findings, and the SHA-256 of each signal file by its name."""
    files = filter(Path.exists, (folder / SOUND_FILE, folder / ECG_FILE))
    return analyze_file(folder), {path.name: checksum(path) for path in files}
