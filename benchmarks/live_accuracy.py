"""Measures the live readings on the dev split's labelled hearts and noise, and on fast hearts made from its beats.

python benchmarks/live_accuracy.py --corpus FOLDER
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import click
import numpy as np
import soxr

from appliance.analysis.features import RATE_HZ
from appliance.analysis.live import LiveAnalyzer
from appliance.analysis.model import S1, S2
from appliance.constants import SOUND_RATE_HZ
from training import corpus
from training.evaluation import fast

FEED_S, AIR_S, HEART_S = 0.5, 3, 10


def readings(sound):
    live, sound = LiveAnalyzer(), soxr.resample(sound, RATE_HZ, SOUND_RATE_HZ)
    step = round(FEED_S * SOUND_RATE_HZ)
    return [live.feed(sound[start : start + step], None, 1000) for start in range(0, len(sound), step)]


def rates(seen):
    return np.array([reading.heart_rate_bpm or np.nan for reading in seen])


def labelled_piece(recording):
    """The ten seconds from the first label, at half of full scale, or None unless all of them are labelled."""
    first = recording.segments[:1, 0].sum()
    rows = recording.segments[recording.segments[:, 0] < first + HEART_S * RATE_HZ]
    if np.diff(rows[:, :2]).sum() < HEART_S * RATE_HZ:
        return None
    sound = recording.sound[first : first + HEART_S * RATE_HZ]
    return 0.5 * sound / np.abs(sound).max()


def examine(recording, air):
    """Plays one heart between two spans of `air`.

    Returns the seconds to the first rate, the seconds from the lift until the rate is cleared, the relative error of
    each reading from 4 s on, and the share of the readings that are marked irregular.
    """
    seen = readings(np.concatenate([air, labelled_piece(recording), air]))
    bpm = rates(seen)
    times_s = np.arange(1, len(bpm) + 1) * FEED_S - AIR_S
    shown_s = times_s[~np.isnan(bpm)]
    centres_s = np.sort(np.append(*map(recording.centres_s, (S1, S2)))) - recording.segments[0, 0] / RATE_HZ
    errors = []
    for now_s, reading in zip(times_s, bpm, strict=True):
        if 4 <= now_s <= HEART_S:
            recent_s = centres_s[(centres_s > now_s - 4.5) & (centres_s < now_s)]
            errors.append(abs(reading * np.mean(recent_s[2:] - recent_s[:-2]) / 60 - 1))
    irregular = np.mean([reading.irregular for reading in seen if reading.heart_rate_bpm] or [0])
    return shown_s.min(initial=np.inf), shown_s.max(initial=0) + FEED_S - HEART_S, errors, irregular


def print_fast_hearts(recordings, kind):
    errors, cleared = [], []
    for _, sound, true_bpm in fast.pasted_hearts(recordings, kind):
        seen = readings(sound)[round(4 / FEED_S) - 1 :]
        errors.extend(np.abs(rates(seen) / true_bpm - 1))
        cleared.extend(reading.murmur.verdict == "absent" for reading in seen)
    right, wrong = np.mean(np.less_equal(errors, fast.RIGHT_WITHIN)), np.mean(np.greater(errors, fast.RIGHT_WITHIN))
    print(f"{kind}, from 4 s on: right {right:.1%}, wrong {wrong:.1%}, no murmur heard {np.mean(cleared):.1%}")


@click.command(help=__doc__)
@corpus.option
def main(folder):
    recordings = corpus.load(folder, "dev")
    air = np.random.default_rng(0).normal(0, 5e-4, AIR_S * RATE_HZ)
    hearts = [r for r in recordings if labelled_piece(r) is not None]
    first_s, cleared_s, errors, irregular = map(np.array, zip(*(examine(r, air) for r in hearts), strict=True))
    print(f"{len(hearts)} hearts, {HEART_S} s of each")
    print(f"first rate: median {np.median(first_s)} s, within 4 s {np.mean(first_s <= 4):.1%}")
    print(f"cleared within 2 s: {np.mean(cleared_s <= 2):.1%}")
    print(f"from 4 s on: shown {np.mean(errors >= 0):.1%}, off by over 10% {np.mean(errors > 0.1):.1%}")
    print(f"readings that are marked irregular: {irregular.mean():.1%}")
    noise = rates(readings(np.concatenate([r.sound for r in recordings if r.source == "noise"])))
    print(f"no heart: {np.mean(noise > 0):.2%} of {len(noise)} readings have a rate")
    for kind in fast.KINDS:
        print_fast_hearts(recordings, kind)


if __name__ == "__main__":
    main()
