"""Checks that the findings of two contacts are kept apart, using pairs of real recordings from the dev split.

python benchmarks/contacts.py --corpus FOLDER

Each pair is joined as a moving chestpiece would join it: by a lift, by rubbing, or with nothing between.
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import click
import numpy as np
from scipy.signal.windows import tukey

from appliance.analysis.analyzer import analyze
from appliance.analysis.features import RATE_HZ
from appliance.analysis.model import S1
from appliance.generator.noise import band_noise
from benchmarks.live_accuracy import FEED_S, HEART_S, labelled_piece, readings
from training import corpus

PAIRS = 40
RNG = np.random.default_rng(0)


def noise(seconds, level):
    length = round(seconds * RATE_HZ)
    swell = np.interp(np.arange(length), np.linspace(0, length, 12), RNG.uniform(0.4, 1.6, 12))
    return level * swell * band_noise(RNG, length, RATE_HZ, 25, RNG.uniform(150, 700), 9)


MOVES = {
    "a lift of 3 s": lambda: RNG.normal(0, 5e-4, 3 * RATE_HZ),
    "a lift of 1 s": lambda: RNG.normal(0, 5e-4, RATE_HZ),
    "2 s of rubbing": lambda: noise(2, RNG.uniform(0.03, 0.25)),
    "1 s of rubbing": lambda: noise(1, RNG.uniform(0.03, 0.25)),
    "no gap": lambda: np.zeros(0),
}


def bpm(recording):
    s1_s = recording.centres_s(S1)
    return 60 / np.diff(s1_s[s1_s < s1_s[0] + HEART_S]).mean()


def live_moves(pairs):
    """Counts how often the live analysis notices a move from a child with a murmur to a healthy child."""
    print(
        "Live, from a murmur to a healthy child: verdict gone 3 s after the move began; contact renewed; called a lift"
    )
    for name, move in MOVES.items():
        counts = np.zeros(3, int)
        for first, second in pairs:
            seen = readings(np.concatenate([labelled_piece(first), move(), labelled_piece(second)]))
            late = seen[round((HEART_S + 3) / FEED_S) - 1 :]
            gone = all(reading.murmur.verdict != "present" for reading in late)
            counts += gone, seen[-1].contact_s > HEART_S - 0.3, seen[-1].lifted_s > HEART_S - 1
        print(f"  {name}: {counts[0]}, {counts[1]} and {counts[2]} of {len(pairs)}")


def live_staying(hearts):
    """Counts how often the live analysis wrongly reports a move while it hears one heart."""
    for name, coughs_s in (("as recorded", ()), ("with two coughs of 0.3 to 0.6 s", (4, 7))):
        moved = 0
        for recording in hearts:
            sound = labelled_piece(recording)
            for at_s in coughs_s:
                cough = noise(RNG.uniform(0.3, 0.6), RNG.uniform(0.1, 0.4))
                start = at_s * RATE_HZ
                sound[start : start + len(cough)] += cough * tukey(len(cough), 0.3)
            moved += readings(sound)[-1].contact_s > 2
        print(f"Live, one heart {name}: contact renewed for {moved} of {len(hearts)}")


def file_moves(pairs):
    """Counts how often the analysis of a file keeps two children's murmurs and rates apart."""
    differing = [pair for pair in pairs if max(map(bpm, pair)) > 1.25 * min(map(bpm, pair))]
    print("Files: murmur reported; healthy child's stretch given none; rates 25% apart not blended")
    for name, move in MOVES.items():
        counts = np.zeros(3, int)
        for index, pair in enumerate(pairs):
            order = 1 if index % 2 else -1
            findings = analyze(
                np.concatenate([labelled_piece(pair[0]), move(), labelled_piece(pair[1])][::order]), RATE_HZ
            )
            healthy_s = findings.duration_s - HEART_S / 2 if order == 1 else HEART_S / 2
            blamed = any(s.start < healthy_s < s.end and s.murmur.verdict == "present" for s in findings.stretches)
            apart = any(pair is other for other in differing) and findings.heart_rate_bpm is None
            counts += findings.murmur.verdict == "present", not blamed, apart
        print(f"  {name}: {counts[0]} and {counts[1]} of {len(pairs)}; {counts[2]} of {len(differing)}")


def long_files(loud, healthy):
    """Counts missed murmurs and false alarms in files that join several sites."""

    def sites(count):
        return [labelled_piece(healthy[index]) for index in RNG.integers(len(healthy), size=count)]

    def alarms(clips):
        return sum(analyze(np.concatenate(clip), RATE_HZ).murmur.verdict == "present" for clip in clips)

    found = alarms([labelled_piece(r), *sites(3)][:: 1 if n % 2 else -1] for n, r in enumerate(loud))
    print(f"10 s of a grade III murmur beside 30 s of healthy sites, with no gap: reported in {found} of {len(loud)}")
    print(f"One healthy site: a murmur in {alarms([labelled_piece(r)] for r in healthy)} of {len(healthy)}")
    for count in (4, 12):
        print(f"{count} healthy sites end to end: a murmur in {alarms(sites(count) for _ in range(100))} of 100")


@click.command(help=__doc__)
@corpus.option
def main(folder):
    children = [r for r in corpus.load(folder, "dev") if r.source == "circor" and labelled_piece(r) is not None]
    healthy, loud = [r for r in children if r.systolic is False], [r for r in children if r.grade in ("II", "III")]
    pairs = [(loud[n % len(loud)], healthy[index]) for n, index in enumerate(RNG.choice(len(healthy), PAIRS, False))]
    live_moves(pairs)
    live_staying(children[::2])
    file_moves(pairs)
    long_files([r for r in loud if r.grade == "III"], healthy)


if __name__ == "__main__":
    main()
