"""Build the corpus from the publishers' downloads: ZIP archives, or the folders that they unpack to.

docs/training.md lists the data sets to download. This command downloads nothing itself.
"""

import csv
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
import soundfile
from scipy import io as matlab

from appliance.dsp.arrays import Floats
from appliance.formats.pcm import to_int16
from training.corpus import LUNG_SETS, SETS
from training.downloads import Downloads, MissingFileError
from training.publishers import READERS, circor_subjects

_LISTED_SPLITS = ("train", "dev", "trial")
_SPLITS_FOLDER = Path(__file__).with_name("splits")
_COLUMNS = (
    "set",
    "name",
    "subject",
    "split",
    "murmur",
    "patient_murmur",
    "phase",
    "timing",
    "grade",
    "usable",
    "ecg",
    "note",
)
_LUNG_COLUMNS = ("set", "name", "subject", "split", "wheeze", "crackles", "usable", "age", "site", "note")
_ECG_RECORDS = (
    *(101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124),
    *(201, 202, 203, 205, 207, 208, 209, 215, 219, 220, 223, 230),
)
_BEAT_SYMBOLS = frozenset("NLRAaJSVFejE/fQ")


def listed() -> Iterator[dict[str, str]]:
    """The set, name, subject and split of every recording in `train`, `dev` and `trial`."""
    for split in _LISTED_SPLITS:
        for line in (_SPLITS_FOLDER / f"{split}.txt").read_text().splitlines():
            subject, _, names = line.partition(": ")
            kind = _set_of(subject, split)
            yield from ({"set": kind, "name": name, "subject": subject, "split": split} for name in names.split())


def _set_of(subject: str, split: str) -> str:
    """The set that a listed subject belongs to. A subject's name begins with that of its publisher's data set."""
    source = subject.split("-")[0]
    if subject == "manikin-lung":
        return "lung"
    if source == "esc":
        return "noise"
    if source == "cinc" and split == "trial":
        return "unseen"
    return source


def _corpus_order(row: dict[str, str]) -> tuple[int, str]:
    """Sort by set and then by name, except that the noises keep the order of the lists.

    Training and the evaluation pick recordings by position, so their results depend on this order.
    """
    return SETS.index(row["set"]), "" if row["set"] == "noise" else row["name"]


def _test_split(downloads: Downloads) -> Iterator[dict[str, str]]:
    """The rows of the split `test`, which has every CirCor subject in the downloads who is in no other split."""
    taken = {row["subject"] for row in listed()}
    taken_patients = {row["name"].partition("_")[0] for row in listed() if row["set"] == "circor"}
    for subject, names in circor_subjects(downloads).items():
        if subject not in taken and not taken_patients & {name.partition("_")[0] for name in names}:
            yield from ({"set": "circor", "name": name, "subject": subject, "split": "test"} for name in names)


def _write_index(path: Path, columns: tuple[str, ...], rows: list[dict[str, str]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows)


def _write(path: Path, samples: Floats, rate_hz: int, rows: list[tuple]) -> None:
    """Write the samples as FLAC, and any label rows beside them as TSV."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path.with_suffix(".flac"), to_int16(samples), rate_hz)
    if rows:
        lines = ("\t".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows)
        path.with_suffix(".tsv").write_text("\n".join(lines) + "\n")


def _ecg_record(downloads: Downloads, name: str, folder: Path) -> None:
    """Write the first lead of one MIT-BIH record, with the time, the symbol and the rhythm of each beat."""
    files = {f"{name}.{suffix}": downloads.read(f"{name}.{suffix}") for suffix in ("hea", "dat", "atr")}
    import wfdb  # imported late because it takes seconds, and only these records need it

    with tempfile.TemporaryDirectory() as scratch:
        for file_name, content in files.items():
            (Path(scratch) / file_name).write_bytes(content)
        record, notes = wfdb.rdrecord(f"{scratch}/{name}", physical=False), wfdb.rdann(f"{scratch}/{name}", "atr")
    rows, rhythm = [], "N"
    for sample, symbol, note in zip(notes.sample, notes.symbol, notes.aux_note, strict=True):
        rhythm = note.strip("(\0") if note.startswith("(") else rhythm
        if symbol in _BEAT_SYMBOLS:
            rows.append((float(sample / record.fs), symbol, rhythm))
    _write(folder / "ecg" / name, (record.d_signal[:, 0] - 2**10) / 2**11, record.fs, rows)


def build(downloads: Downloads, folder: Path) -> tuple[Counter[str], dict[str, list[str]]]:
    """Write the corpus. Returns the number of recordings in each set, and the files that each set lacks."""
    index, built, missing = [], Counter(), {}
    rows = [*listed(), *_test_split(downloads)]
    for row in sorted(rows, key=_corpus_order):
        try:
            published = READERS[row["set"]](downloads, row["name"])
        except MissingFileError as error:
            missing.setdefault(row["set"], []).append(str(error))
            continue
        except (
            soundfile.LibsndfileError,
            zipfile.BadZipFile,
            matlab.matlab.MatReadError,
            ValueError,
            KeyError,
        ) as error:
            raise click.ClickException(f"The files of {row['name']} are not as published ({error!r}).") from error
        _write(folder / row["set"] / row["name"], published.samples, published.rate_hz, published.labels)
        index.append(row | published.columns)
        built[row["set"]] += 1
    for name in map(str, _ECG_RECORDS):
        try:
            _ecg_record(downloads, name, folder)
            built["ecg"] += 1
        except MissingFileError as error:
            missing.setdefault("ecg", []).append(str(error))
    folder.mkdir(parents=True, exist_ok=True)
    _write_index(folder / "index.csv", _COLUMNS, [row for row in index if row["set"] not in LUNG_SETS])
    _write_index(folder / "lungs.csv", _LUNG_COLUMNS, [row for row in index if row["set"] in LUNG_SETS])
    return built, missing


@click.command(help=__doc__)
@click.argument("downloads", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(file_okay=False, path_type=Path), help="A new folder.")
def main(downloads: tuple[Path, ...], output: Path) -> None:
    if output.exists() and any(output.iterdir()):
        raise click.UsageError(f"{output} is not empty. Name a new folder.")
    built, missing = build(Downloads(downloads), output)
    for name in (*SETS, "ecg"):
        lacks = f"; {len(missing[name])} more need files such as {missing[name][0]}" if name in missing else ""
        click.echo(f"{name}: {built[name]} recordings{lacks}")
    if missing:
        raise click.ClickException("The corpus is incomplete, so its figures will differ from the published ones.")


if __name__ == "__main__":
    main(prog_name="python -m training.build_corpus")
