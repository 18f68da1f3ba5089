"""Helpers that fill a kit with recordings, and read what an export put on a stick."""

import csv
from datetime import datetime, timedelta

from appliance.constants import SITES
from appliance.export import index
from appliance.export.destination import open_destination
from appliance.export.pages import StickPages
from appliance.patients import register
from appliance.patients.programme import Programme
from appliance.recordings.exported import ExportedRecording
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.stored import StoredRecording
from tests.recordings.stored import heart, store_for, true_findings

SHORT, MURMUR = heart(seconds=1.5), heart("aortic-stenosis", seconds=1.5)


def patient(number, label=None, age_group=None, run="run"):
    """Return a patient without a kit's code, as release 0.2 stored them."""
    return Patient(f"{run}-{number}", number, label, age_group)


def examine(whose, directory, first, hearts=(SHORT,) * 4, **fields):
    """Store an examination, with one site for each of `hearts`, numbered from `first`."""
    fields = {"exam": first, "ended": "site complete", "ecg": False} | fields
    sites = enumerate(zip(SITES["heart"], hearts, strict=False), first)
    return [store_for(whose, directory, number, made, site=site, **fields) for number, (site, made) in sites]


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def inodes(folder):
    """Return each file's inode and modification time, which change if the file is rewritten."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def table(stick, name="recordings"):
    with (stick / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def copy_of(stick, number):
    """Return the stick's folder for the recording with this number."""
    return next(stick.glob(f"*_{number:06}_*"))


def patients(stick, *columns):
    """Return these columns of each row of patients.csv."""
    return [tuple(row[name] for name in columns) for row in table(stick, "patients")]


def write_notes(folder, rows, name="notes.csv"):
    """Write a doctor's notes file, with the columns of release 0.2 and any others that the rows have."""
    released = "patient kit outcome flags opinion note noted_utc patient_number recordings outdated id"
    with (folder / name).open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, dict.fromkeys([*released.split(), *rows[0]]), quoting=csv.QUOTE_ALL)
        writer.writeheader()
        writer.writerows({"noted_utc": "2026-03-05 10:00:00"} | row for row in rows)


def write_crowd(stick, count):
    """Write only the index and tables for `count` patients: sixty a day, from three kits. Every tenth has a murmur."""
    copies, found = {}, [true_findings(SHORT), true_findings(MURMUR)]
    for number in range(1, count + 1):
        started = datetime(2026, 1, 1, 8) + timedelta(days=(number - 1) // 60)
        recording = Recording(
            kit=f"Kit {number % 3}",
            started=started.isoformat(),
            time_trusted=True,
            ended="button",
            findings=found[number % 10 == 0],
        ).of(patient(number, f"Niño-{number}"))
        name = f"kit_{number:06}_00000000"
        stored = StoredRecording(stick / name, number, "complete", 1.5, recording, name=name)
        copies[name] = ExportedRecording(stored, {})
    with open_destination(stick) as folder:
        programme = Programme.read(stick, register.assemble(stick, {}, [copy.stored for copy in copies.values()]))
        index.write(folder, StickPages(folder, copies, (), "index.html", translate_all=False, programme=programme))
