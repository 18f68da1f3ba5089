"""Loads the labelled recordings, at the networks' sample rate. docs/training.md describes the folder."""

import csv
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import click
import numpy as np
import soundfile
import soxr

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats

LUNG_SETS = ("sprsound", "kauh")
SETS = ("circor", "cinc", "noise", "manikin", "lung", "unseen", *LUNG_SETS)
HEART_SOURCES = ("circor", "a", "b", "e")
_HELD_BACK_PERCENT = 15


@dataclass(frozen=True)
class CorpusRecording:
    """One recording, with everything that is known about it."""

    source: str  # one of HEART_SOURCES, or generated, noise, lung, sprsound, kauh, manikin or unseen
    sound: Floats
    segments: np.ndarray  # a row for each label: first sample, end sample, and state as in `analysis.model`
    systolic: bool | None = None  # whether it has a systolic murmur; None if that is not labelled
    diastolic: bool | None = None
    timing: str = ""
    unclear: bool | None = None  # whether it is too poor to judge
    grade: str = ""  # the murmur's grade: I, II or III
    ecg: Floats | None = None
    row: dict[str, str] = field(default_factory=dict)  # its row in the index
    cut_out: bool = False  # its sounds were cut out of their background, which resembles a noise gate
    breaths: tuple[tuple[float, float, str], ...] = ()  # the start, the end and the kind of each labelled breath

    @property
    def subject(self) -> str:
        return self.row["subject"]

    def centres_s(self, state: int) -> Floats:
        """The middle of each label of this state."""
        return self.segments[self.segments[:, 2] == state, :2].mean(axis=1) / RATE_HZ

    @property
    def held_back(self) -> bool:
        """Whether this subject is kept out of training, for the calibration."""
        return self.source in HEART_SOURCES and zlib.crc32(self.subject.encode()) % 100 < _HELD_BACK_PERCENT


@dataclass(frozen=True)
class EcgRecord:
    """Half an hour of ECG, with the database's symbol and rhythm for each beat."""

    name: str
    samples: Floats
    rate_hz: int
    beats_s: Floats
    symbols: np.ndarray
    rhythms: np.ndarray


def _checked(context: click.Context, _: click.Parameter, folder: Path) -> Path:
    if not (folder / "index.csv").is_file():
        raise click.BadParameter(f"{folder} holds no corpus. Make one with python -m training.build_corpus.", context)
    return folder


option = click.option(
    "--corpus",
    "folder",
    required=True,
    envvar="STETHO_CORPUS",
    show_envvar=True,
    type=Path,
    callback=_checked,
    help="The folder that training.build_corpus made.",
)


def sets_in(corpus: Path) -> set[str]:
    """The names of the sets that the corpus lists."""
    names = set()
    for path in filter(Path.exists, (corpus / "index.csv", corpus / "lungs.csv")):
        with path.open(newline="") as index:
            names |= {row.get("set") or "(none)" for row in csv.DictReader(index)}
    return names


def load(corpus: Path, split: str) -> list[CorpusRecording]:
    """The recordings of one split that are listed in `index.csv`: hearts, noises and the manikin."""
    with (corpus / "index.csv").open(newline="") as index:
        return [_read(corpus / row["set"], row) for row in csv.DictReader(index) if row["split"] == split]


def load_chests(corpus: Path, split: str) -> list[CorpusRecording]:
    """The lung recordings of one split. Their hearts are often audible, but are not labelled."""
    with (corpus / "lungs.csv").open(newline="") as index:
        rows = [row for row in csv.DictReader(index) if row["split"] == split]
    rows.sort(key=lambda row: row["name"])  # training picks recordings by position
    return [_read_chest(corpus / row["set"], row) for row in rows]


def load_leads(corpus: Path) -> list[EcgRecord]:
    """The MIT-BIH records."""
    leads = []
    for path in sorted((corpus / "ecg").glob("*.flac")):
        rows = [line.split("\t") for line in path.with_suffix(".tsv").read_text().splitlines()]
        times_s, symbols, rhythms = map(np.array, zip(*rows, strict=True))
        leads.append(EcgRecord(path.stem, *soundfile.read(path), times_s.astype(float), symbols, rhythms))
    return leads


def _samples(folder: Path, row: dict[str, str]) -> Floats:
    samples, rate_hz = soundfile.read(folder / f"{row['name']}.flac", dtype="float32", always_2d=True)
    if rate_hz != RATE_HZ:
        samples = soxr.resample(samples - samples.mean(axis=0), rate_hz, RATE_HZ)
    return samples


def _read(folder: Path, row: dict[str, str]) -> CorpusRecording:
    samples = _samples(folder, row)
    sound, ecg = samples[:, 0].copy(), samples[:, 1].copy() if row["ecg"] == "yes" else None
    labels = folder / f"{row['name']}.tsv"
    table = np.array(labels.read_text().split() if labels.exists() else [], float).reshape(-1, 3)
    segments = np.column_stack([np.minimum(table[:, :2] * RATE_HZ, len(sound)).round(), table[:, 2] - 1]).astype(int)
    segments = segments[(segments[:, 1] > segments[:, 0]) & (segments[:, 2] >= 0)]
    systolic, diastolic = _murmurs(row)
    unclear = None
    if row["murmur"] == "unknown" or row["usable"] == "no":
        unclear = True
    # CinC's database b is very noisy, even where it is rated usable.
    elif row["set"] != "cinc" or row["name"][0] != "b":
        unclear = False
    source = row["name"][0] if row["set"] == "cinc" else row["set"]
    timing = row["timing"] if systolic else ""
    return CorpusRecording(
        source, sound - sound.mean(), segments, systolic, diastolic, timing, unclear, row["grade"], ecg, row
    )


def _read_chest(folder: Path, row: dict[str, str]) -> CorpusRecording:
    sound, labels = _samples(folder, row)[:, 0], folder / f"{row['name']}.tsv"
    lines = [line.split("\t") for line in labels.read_text().splitlines()] if labels.exists() else []
    breaths = tuple((float(start_s), float(end_s), kind) for start_s, end_s, kind in lines)
    unclear = row["usable"] == "no"
    return CorpusRecording(
        row["set"], sound - sound.mean(), np.zeros((0, 3), int), unclear=unclear, row=row, breaths=breaths
    )


def _murmurs(row: dict[str, str]) -> tuple[bool | None, bool | None]:
    """Whether the recording has a systolic and a diastolic murmur. Each is None if the labels do not say."""
    if row["murmur"] == "present":
        return row["phase"] != "diastolic", row["phase"] != "systolic"
    if row["murmur"] == "absent" or row["note"] == "Normal":
        return (None if row["patient_murmur"] == "present" else False), False
    # Prolapse, an innocent murmur and coronary disease may or may not be audible in systole, but are silent in
    # diastole.
    return None, (False if row["note"] in ("MVP", "Benign", "CAD") else None)
