"""Reads one recording and its labels from the files of each data set, as its publisher lays them out."""

import csv
import io
import json
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import io as matlab

from appliance.analysis.features import RATE_HZ
from appliance.dsp.arrays import Floats
from training.downloads import Downloads, MissingFileError

_STATES = {"S1": 1, "systole": 2, "S2": 3, "diastole": 4}
_TIMINGS = {"Holosystolic": "holo", "Early-systolic": "early", "Mid-systolic": "mid", "Late-systolic": "late"}
# The manikin's files are named SEX_KIND_SITE. For each kind: its name, and its murmur's phase and timing.
_MANIKIN = {
    "N": ("normal", "", ""),
    "AF": ("atrial fibrillation", "", ""),
    "AVB": ("AV block", "", ""),
    "T": ("tachycardia", "", ""),
    "S3": ("S3", "", ""),
    "S4": ("S4", "", ""),
    "ESM": ("early systolic", "systolic", "early"),
    "MSM": ("mid systolic", "systolic", "mid"),
    "LSM": ("late systolic", "systolic", "late"),
    "LDM": ("late diastolic", "diastolic", "late"),
}


@dataclass
class PublishedRecording:
    """One recording's samples, its columns for the index, and its labels as start, end and kind."""

    samples: Floats
    columns: dict[str, str] = field(default_factory=dict)
    labels: list[tuple[float, float, int | str]] = field(default_factory=list)
    rate_hz: int = RATE_HZ


def _circor_facts(downloads: Downloads, patient: str) -> dict[str, str]:
    """The `#Key: value` lines of a CirCor patient's text file."""
    lines = downloads.texts(f"{patient}.txt")[0].splitlines()
    facts = {
        key: value.strip() for key, _, value in (line[1:].partition(":") for line in lines if line.startswith("#"))
    }
    return {key: "" if value == "nan" else value for key, value in facts.items()}


def circor_subjects(downloads: Downloads) -> dict[str, list[str]]:
    """The recordings of each subject in the downloads. A child who came to both campaigns has two patient numbers."""
    subjects: dict[str, list[str]] = {}
    for name in downloads.matching(r"\d+_(AV|PV|TV|MV|Phc)(_\d+)?\.wav"):
        numbers = [name.partition("_")[0]]
        if downloads.has(f"{numbers[0]}.txt"):
            numbers += _circor_facts(downloads, numbers[0]).get("Additional ID", "").split()
        subjects.setdefault(f"circor-{min(map(int, numbers))}", []).append(name.removesuffix(".wav"))
    return subjects


def _circor(downloads: Downloads, name: str) -> PublishedRecording:
    patient, site = name.split("_")[:2]
    facts = _circor_facts(downloads, patient)
    patient_murmur = facts["Murmur"].lower()
    site_murmur = (
        "absent" if patient_murmur == "present" and site not in facts["Murmur locations"].split("+") else patient_murmur
    )
    columns = {"murmur": site_murmur, "patient_murmur": patient_murmur, "note": facts["Age"]}
    if site_murmur == "present":
        systolic, diastolic = facts["Systolic murmur timing"], facts["Diastolic murmur timing"]
        if systolic:
            columns["phase"] = "both" if diastolic else "systolic"
        else:
            columns["phase"] = "diastolic"
        columns["timing"], columns["grade"] = _TIMINGS.get(systolic, ""), facts["Systolic murmur grading"].split("/")[0]
    rows = [line.split() for line in downloads.texts(f"{name}.tsv")[0].splitlines() if line.strip()]
    labels = [(float(start), float(end), int(state)) for start, end, state in rows if state in tuple("1234")]
    return PublishedRecording(np.round(downloads.sound(f"{name}.wav") * 2**13) / 2**13, columns, labels)


@cache
def _cinc_tables(downloads: Downloads) -> tuple[dict[str, str], dict[str, bool]]:
    """The diagnosis of each CinC recording, and whether the publisher rates it as usable."""
    appendix = csv.DictReader(io.StringIO(downloads.texts("Online_Appendix_training_set.csv")[0], newline=None))
    diagnoses = {row["Challenge record name"].strip(): row["Diagnosis"].strip() for row in appendix}
    ratings = (line.split(",") for text in downloads.texts("REFERENCE_withSQI.csv") for line in text.split())
    return diagnoses, {row[0]: row[2] == "1" for row in ratings}


def _cinc(downloads: Downloads, name: str) -> PublishedRecording:
    samples, (diagnoses, usable) = downloads.sound(f"{name}.wav"), _cinc_tables(downloads)
    if name not in diagnoses or name not in usable:
        raise MissingFileError(f"the row for {name} in annotations.zip")
    columns = {"usable": "yes" if usable[name] else "no", "note": diagnoses[name]}
    # Database b is so noisy that a normal diagnosis does not show that no murmur would be heard.
    if diagnoses[name].startswith(("Normal", "Controls")) and usable[name] and name[0] != "b":
        columns["murmur"] = "absent"
    elif name[0] == "c" and diagnoses[name] in ("AS", "MR"):
        columns |= {"murmur": "present", "phase": "systolic"}
    if downloads.has(f"{name}.dat"):
        ecg = np.frombuffer(downloads.read(f"{name}.dat"), "<i2") / 2**15
        samples, columns["ecg"] = np.column_stack([samples, np.resize(ecg, len(samples))]), "yes"
    if not usable[name] or not downloads.has(f"{name}_StateAns.mat"):
        return PublishedRecording(samples, columns)
    table = matlab.loadmat(io.BytesIO(downloads.read(f"{name}_StateAns.mat")), simplify_cells=True)["state_ans"]
    edges = [((int(sample) - 1) / RATE_HZ, str(state).strip()) for sample, state in table]
    labels, noisy = [], False
    for row, (start_s, state) in enumerate(edges[:-1]):
        noisy = state == "(N" or (noisy and state != "N)")
        if row and not noisy and state in _STATES:  # the first state began before the recording did
            labels.append((start_s, edges[row + 1][0], _STATES[state]))
    return PublishedRecording(samples, columns, labels)


def _manikin(downloads: Downloads, name: str) -> PublishedRecording:
    note, phase, timing = _MANIKIN[name.split("_")[1]]
    columns = {"murmur": "present" if phase else "absent", "phase": phase, "timing": timing, "note": note}
    return PublishedRecording(downloads.sound(f"{name}.wav"), columns)


def _lung(downloads: Downloads, name: str) -> PublishedRecording:
    return PublishedRecording(downloads.sound(f"{name}.wav", 2 * RATE_HZ), rate_hz=2 * RATE_HZ)


@cache
def _esc_clips(downloads: Downloads) -> dict[str, dict[str, str]]:
    rows = csv.DictReader(io.StringIO(downloads.texts("esc50.csv")[0], newline=None))
    return {f"esc-{row['filename'].rsplit('-', 1)[0]}": row for row in rows if row["esc10"] == "True"}


def _noise(downloads: Downloads, name: str) -> PublishedRecording:
    if not (clip := _esc_clips(downloads).get(name)):
        raise MissingFileError(f"the row for {name} in esc50.csv")
    return PublishedRecording(downloads.sound(clip["filename"]), {"note": clip["category"].replace("_", " ")})


def _sprsound(downloads: Downloads, name: str) -> PublishedRecording:
    """Read a recording of SPRSound, whose files are named PATIENT_AGE_SEX_SITE_NUMBER."""
    patient, site, number = name.split("_")
    if not (found := downloads.matching(rf"{patient}_[\d.]+_\d_{site}_{number}\.wav")):
        raise MissingFileError(f"{patient}_AGE_SEX_{site}_{number}.wav")
    notes = json.loads(downloads.read(found[0].removesuffix(".wav") + ".json"))
    kind = notes.get("record_annotation") or notes["recording_annotation"]  # its README gives the second name
    columns = {"usable": "no" if kind == "Poor Quality" else "yes", "age": found[0].split("_")[1], "site": site}
    if columns["usable"] == "yes":  # continuous and discontinuous adventitious sounds
        columns["wheeze"], columns["crackles"] = ("present" if word in kind else "absent" for word in ("CAS", "DAS"))
    events = notes["event_annotation"]
    labels = sorted((int(event["start"]) / 1000, int(event["end"]) / 1000, event["type"].lower()) for event in events)
    return PublishedRecording(downloads.sound(found[0]), columns, labels)


def _kauh(downloads: Downloads, name: str) -> PublishedRecording:
    """Read a recording of KAUH.

    A file's name, such as `DP104_Asthma,E W,P L U,45,F.wav`, gives the filter, the patient, the diagnosis, the sounds,
    the site, the age and the sex.
    """
    patient, heard_through = name.split("_")
    if not (found := downloads.matching(rf"{heard_through}P{patient}_.*\.wav")):
        raise MissingFileError(f"{heard_through}P{patient}_DIAGNOSIS,SOUNDS,SITE,AGE,SEX.wav")
    diagnosis, sounds, site, age, _ = (part.replace("_", " ").strip() for part in found[0].partition("_")[2].split(","))
    words = set(sounds.upper().split())
    columns = {"usable": "yes", "age": age, "site": site.replace(" ", ""), "note": diagnosis.lower()}
    for kind, signs in (("wheeze", {"W"}), ("crackles", {"C", "CREP"})):
        columns[kind] = "present" if words & signs else "absent"
    return PublishedRecording(downloads.sound(found[0], 2 * RATE_HZ), columns, rate_hz=2 * RATE_HZ)


READERS = {
    "circor": _circor,
    "cinc": _cinc,
    "unseen": _cinc,
    "manikin": _manikin,
    "lung": _lung,
    "noise": _noise,
    "sprsound": _sprsound,
    "kauh": _kauh,
}
