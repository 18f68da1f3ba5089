"""Works out the findings and the checksums of a closed recording, for the first time or anew."""

from pathlib import Path

from appliance.analysis.findings import Findings
from appliance.recordings.file_analysis import analyze_file
from appliance.recordings.recording import ECG_FILE, SOUND_FILE, checksum


def analysed(folder: Path) -> tuple[Findings, dict[str, str]]:
    files = filter(Path.exists, (folder / SOUND_FILE, folder / ECG_FILE))
    return analyze_file(folder), {path.name: checksum(path) for path in files}
