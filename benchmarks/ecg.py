"""Measures how well QRS complexes are found in real ECGs, and how often sound is mistaken for an ECG.

    python benchmarks/ecg.py --corpus FOLDER

These recordings label sounds and not QRS complexes. So a beat is right if the middle of a labelled S1 lies from 40 ms
before it to 160 ms after it, and beats in unlabelled time don't count.
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import click
import numpy as np

from appliance.analysis.analyzer import analyze
from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import S1
from training import corpus
from training.evaluation.beats import labels_of

LAG_S, TOLERANCE_S = 0.06, 0.1


def tally(recording):
    """Returns the numbers of labelled beats, of labelled beats that were found, and of beats that were reported."""
    due_s = np.array(analyze(recording.sound, RATE_HZ, ecg=recording.ecg).ecg.qrs_s)[:, None] + LAG_S
    spans_s, near = labels_of(recording).spans_s, np.abs(due_s - recording.centres_s(S1)) <= TOLERANCE_S
    labelled = ((due_s >= spans_s[:, 0]) & (due_s < spans_s[:, 1])).any(axis=1)
    return near.shape[1], near.any(axis=0).sum(), (labelled | near.any(axis=1)).sum()


@click.command(help=__doc__)
@corpus.option
def main(folder):
    recordings = corpus.load(folder, "dev")
    tallies = [tally(r) for r in recordings if r.ecg is not None and len(r.segments)]
    true, found, reported = np.sum(tallies, axis=0)
    print(f"{len(tallies)} recordings, {true} beats: {found / true:.1%} found, and {found / reported:.1%} are right")
    for name in ("cinc", "circor", "noise"):
        used = [analyze(r.sound, RATE_HZ, ecg=0.05 * r.sound).ecg.usable for r in recordings if r.row["set"] == name]
        print(f"{name} sound given as the ECG: {sum(used)} of {len(used)} are taken for one")


if __name__ == "__main__":
    main()
