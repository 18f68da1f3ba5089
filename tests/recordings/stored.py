"""Writes recordings as a kit would. Their findings come from the generator's ground truth, not from the analysis."""

import hashlib
import os
from dataclasses import asdict, replace
from functools import cache
from itertools import pairwise

import numpy as np
import soundfile

from appliance.analysis.findings import Beat, Evidence, Findings, Murmur, Sound
from appliance.generator.heart import generate
from appliance.patients import register
from appliance.recordings.recording import BandChange, Recording, encode, folder_name, load

HOSTILE = '=1+1;@SUM(A1) <script>alert("x")</script> $\\x$ \x1b[2J\n心音'


@cache
def heart(case="normal", seconds=4.5, bpm=72):
    return generate(case, seconds=seconds, bpm=bpm).cut(seconds)


def true_findings(made):
    s1, s2 = ([(s.start + s.end) / 2 for s in made.sounds if s.kind == kind] for kind in ("S1", "S2"))
    beats = tuple(Beat(a, b - a, m - a, b - m) for a, b in pairwise(s1) for m in s2 if a < m < b)
    levels_db = np.interp(np.arange(64), [0, 4, 9, 16, 23, 27, 32, 63], [-25, 0, -22, -12, -24, -3, -34, -36])
    spans_s = ((0.13, 0.29),) if made.murmur else ()
    evidence = Evidence(tuple(levels_db.tolist()), 0.83, (0, 0.11), (0.31, 0.4), spans_s)
    murmur = Murmur("present", 0.93, made.murmur.phase, made.murmur.timing) if made.murmur else Murmur("absent", 0.02)
    return Findings(
        heart_rate_bpm=float(made.bpm),
        sounds=tuple(Sound(s.kind, s.start, s.end) for s in made.sounds),
        murmur=replace(murmur, evidence=evidence),
        quality=90,
        beat_count=len(s1),
        beats=beats,
        duration_s=len(made.sound) / made.rate_hz,
    )


def store(directory, number, made=None, *, ecg=True, **fields):
    """Write one complete recording of a generated heart. `fields` override its metadata."""
    made = made or heart()
    folder = directory / folder_name(number)
    folder.mkdir(parents=True)
    soundfile.write(folder / "sound.wav", made.sound, 8000, "PCM_16")
    if ecg:
        soundfile.write(folder / "ecg.wav", made.ecg[::8], 1000, "PCM_16")
    recording = Recording(
        id=f"{directory.name}-{number}",
        kit="Clinic",
        started="2026-03-04T05:06:07Z",
        time_trusted=True,
        duration_s=len(made.sound) / 8000,
        ended="complete",
        bands=(BandChange(0, 1000),),
        sha256={path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.iterdir()},
        findings=true_findings(made),
    )
    (folder / "recording.json").write_bytes(encode(replace(recording, **fields)))
    return folder


def store_for(patient, directory, number, made=None, **fields):
    """Like `store`, for a given patient."""
    named = Recording().of(patient)
    whose = {name: value for name, value in asdict(named).items() if value != getattr(Recording(), name)}
    return store(directory, number, made, **whose | fields)


def visits(directory):
    return register.read_visits(directory, register.read_any(directory))


def leave_open(folder):
    """Make a recording look open, as after a power cut: its header is out of date, and its last sample is torn."""
    unclosed = replace(load(folder), ended=None, duration_s=0.0, sha256={}, findings=None)
    (folder / "recording.json").write_bytes(encode(unclosed))
    with (folder / "sound.wav").open("r+b") as file:
        file.seek(40)
        file.write((8000).to_bytes(4, "little"))
        file.seek(0, os.SEEK_END)
        file.write(b"\x01")
    return folder


def samples(path):
    """Read a sound file's samples as 16-bit integers."""
    return soundfile.read(path, dtype="int16")[0]
