"""Reads and writes files that label S1 and S2. Each line has a start and an end in seconds, and a name.

Audacity opens and saves such a file as a label track. The CirCor data set has the same layout, with numbers in place of
the names.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import LungEvent, Sound
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.formats.saved_table import read_text

MAX_BYTES = 2**24
_CIRCOR_STATES = {"0": "", "1": "S1", "2": "systole", "3": "S2", "4": "diastole"}
_TIME = r'"?(\d*{decimal_mark}?\d+(?:[eE][-+]?\d+)?)"?'
# A time may have a decimal comma, unless commas separate the fields.
_LINE_PATTERNS = [
    re.compile(f"{_TIME}{separator}{_TIME}(?:{separator}(.*))?".replace("{decimal_mark}", decimal_mark))
    for separator, decimal_mark in ((r"\s*[\t;| ]\s*", "[.,]"), (r"\s*,\s*", r"\."))
]
_NAME = re.compile(r"(?P<sound>[sb] ?[12])\b|(?P<phase>s[yií]stol|di[aá]stol)|(?P<state>[0-4])(?:[.,]0*)?$")
_ENDS_IN_NAME = re.compile(r"[\t,;](?:[sb][12]|[0-4])$", re.IGNORECASE)
_MAX_STATE_SPACING_S = 0.02  # labels of successive states still form one run when they are this far apart


@dataclass(frozen=True)
class BeatLabels:
    """The true times of the heart sounds in one file, and the spans of the file that were labelled."""

    middles_s: Mapping[str, Floats]  # the sorted middles of the "S1" and "S2" labels; a kind with none has no key
    spans_s: Floats  # the start and the end of each unbroken run of labels

    @classmethod
    def of(cls, rows: Sequence[tuple[float, float, str]]) -> "BeatLabels":
        """Builds the labels from (start, end, name) rows. A name other than S1 or S2 is a phase between the sounds."""
        rows = sorted(rows)
        if not rows:
            return cls({}, np.zeros((0, 2)))
        middles_s = {}
        for kind in ("S1", "S2"):
            if times_s := [(start_s + end_s) / 2 for start_s, end_s, name in rows if name == kind]:
                middles_s[kind] = np.sort(times_s)
        max_spacing_s = _MAX_STATE_SPACING_S
        # If diastole is not labelled, every beat has unlabelled time. A run then ends where a whole beat has no label.
        if not any(name == "diastole" for _, _, name in rows):
            periods_s = max(map(np.diff, middles_s.values()), key=len, default=np.zeros(0))
            beats_apart = 1.0 if len(middles_s) == 2 else 1.5
            max_spacing_s = beats_apart * float(np.median(periods_s)) if len(periods_s) else np.inf
        starts_s = np.array([start_s for start_s, _, _ in rows])
        ends_s = np.maximum.accumulate([end_s for _, end_s, _ in rows])
        broken = starts_s[1:] - ends_s[:-1] > max_spacing_s
        return cls(middles_s, np.column_stack([starts_s[np.append(True, broken)], ends_s[np.append(broken, True)]]))

    def covers(self, times_s: Floats) -> NDArray[np.bool_]:
        """Whether each of the times falls inside a labelled span."""
        at = np.searchsorted(self.spans_s[:, 0], times_s, "right")
        return np.asarray(times_s <= np.append(-np.inf, self.spans_s[:, 1])[at])


def read_labels(path: Path) -> BeatLabels:
    """Reads a label file. Labels with names that are not heart sounds or phases, such as `cough`, are ignored."""
    try:
        lines = [line.strip(" \t\x1a\ufeff\u200b\0") for line in read_text(path, MAX_BYTES).splitlines()]
    except StethoError as error:
        raise StethoError(f"Cannot read {path}: {error}") from error
    rows, has_times = [], False
    for number, line in enumerate(lines, 1):
        if found := next(filter(None, (pattern.fullmatch(line) for pattern in _LINE_PATTERNS)), None):
            start_s, end_s = (float(time.replace(",", ".")) for time in found.groups()[:2])
            if not start_s <= end_s < np.inf:
                raise StethoError(f"{path}, line {number}: the label ends before it starts.")
            has_times = True
            if (name := _standard_name(found[3] or "")) is not None:
                rows.append((start_s, end_s, name))
        # Headings may come first, and Audacity follows a label with its range of frequencies after a backslash.
        elif (has_times or _ENDS_IN_NAME.search(line)) and line.strip(',;"') and not line.startswith(("\\", "#")):
            raise StethoError(f"{path}, line {number}: '{line[:40]}' is not a start, an end and a name.")
    if not rows:
        raise StethoError(f"{path} has no labels S1 or S2 (Audacity's format), and no states 0 to 4 (CirCor's format).")
    if {name for _, _, name in rows} - {""} == {"S1", "systole"}:
        raise StethoError(f"{path} labels systole and never S2. If its 1 and 2 mean the sounds, name them S1 and S2.")
    return BeatLabels.of([(start_s, end_s, name) for start_s, end_s, name in rows if name])


def _standard_name(text: str) -> str | None:
    """Returns "S1", "S2", "systole" or "diastole" for a label's text, or None if the text is none of them.

    CirCor's state 0, which is unlabelled time, gives "". French and Portuguese call the sounds B1 and B2.
    """
    if (found := _NAME.match(text.strip(' \t",;').lower())) is None:
        return None
    if found["state"]:
        return _CIRCOR_STATES[found["state"]]
    if found["sound"]:
        return f"S{found['sound'][-1]}"
    return "diastole" if found["phase"].startswith("d") else "systole"


def write_labels(path: Path, sounds: Iterable[Sound | LungEvent]) -> None:
    """Writes heart sounds, or wheezes and crackles, as a label track for Audacity."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{sound.start:.6f}\t{sound.end:.6f}\t{sound.kind}\n" for sound in sounds), "utf-8")
    except OSError as error:
        raise StethoError(f"Cannot write {path}: {error.strerror}. Choose another folder with --labels.") from error
