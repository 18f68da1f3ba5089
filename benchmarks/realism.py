"""Measures how close the generator's hearts are to real ones, in spectrum and in envelope.

    python benchmarks/realism.py [--split dev] [--plot /tmp/realism.png]

Each real recording is paired with a generated heart of the same rate, and both go through the same measurement. The
figure is the RMS distance between the two groups' median curves. For comparison, the figure in brackets is the median
distance of a real recording from its own group's curve. If the first figure is the smaller, the generator is closer to
the typical heart than most real hearts are.
"""

import argparse
import csv
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import soundfile as sf
from scipy import ndimage, signal

from appliance.generator.heart import generate

RATE_HZ = 2000
BAND_EDGES_HZ = 25 * 2 ** (np.arange(11) / 2)  # half octaves, up to 800 Hz
AROUND = np.arange(-160, 161, 10)  # samples: 80 ms on each side of a sound's loudest moment
POINTS = 20  # of the envelope, in each of systole and diastole
MAX_PER_GROUP = 80  # recordings
SNR_DB = 12  # real recordings hold the noise of a clinic, so the generated ones get about as much
GROUPS = {
    "normal, children": {"set": "circor", "patient_murmur": "absent"},
    "normal, adults": {"set": "cinc", "murmur": "absent"},
    "aortic-stenosis": {"murmur": "present", "timing": "mid"},
    "mitral-regurgitation": {"murmur": "present", "timing": "holo", "grade": ("II", "III")},
    "septal-defect": {"murmur": "present", "timing": "holo", "grade": "III"},
}
BAND_CENTRES_HZ = BAND_EDGES_HZ[:-1] * 2**0.25
AXES = {
    "S1 spectrum": (BAND_CENTRES_HZ, "Hz"),
    "S2 spectrum": (BAND_CENTRES_HZ, "Hz"),
    "systole spectrum": (BAND_CENTRES_HZ, "Hz"),
    "diastole spectrum": (BAND_CENTRES_HZ, "Hz"),
    "S1 envelope": (AROUND * 1000 / RATE_HZ, "ms"),
    "S2 envelope": (AROUND * 1000 / RATE_HZ, "ms"),
    "beat envelope": (np.arange(2 * POINTS) / POINTS, "S1 at 0, S2 at 1"),
}


def real_hearts(corpus, split, wanted):
    """Yields each matching recording's sound, and for each beat the middles of its S1, its S2 and the next S1."""
    with (corpus / "index.csv").open(newline="") as index:
        rows = [row for row in csv.DictReader(index) if row["split"] == split and row["set"] in ("circor", "cinc")]
    rows = [row for row in rows if all(row[key] in np.atleast_1d(values) for key, values in wanted.items())]
    for row in rows[:: len(rows) // MAX_PER_GROUP + 1]:
        path = corpus / row["set"] / f"{row['name']}.tsv"
        labels = np.array(path.read_text().split() if path.exists() else [], float).reshape(-1, 3)
        middles = labels[:, :2].mean(axis=1)
        beats = [
            middles[at : at + 5 : 2]
            for at in range(len(labels) - 4)
            if list(labels[at : at + 5, 2]) == [1, 2, 3, 4, 1] and middles[at + 4] - middles[at] < 2
        ]
        if len(beats) >= 5:
            yield sf.read(path.with_suffix(".flac"), always_2d=True)[0][:, 0], np.array(beats[:12])


def generated_like(case, beats, seed):
    bpm = np.clip(60 / np.median(beats[:, 2] - beats[:, 0]), 30, 220)
    heart = generate(case.split(",")[0], bpm=bpm, seconds=6, rate_hz=RATE_HZ, seed=seed, snr_db=SNR_DB)
    middles = np.array([(sound.start + sound.end) / 2 for sound in heart.sounds])
    return heart.sound.astype(float), np.column_stack((middles[:-2:2], middles[1:-2:2], middles[2::2]))


def measure(sound, beats):
    """The curves of AXES for one recording: the median over its beats, in dB against its heart sounds' power."""
    sound = signal.sosfiltfilt(signal.butter(2, 20, "highpass", fs=RATE_HZ, output="sos"), np.pad(sound, 400))
    energy = ndimage.uniform_filter1d(np.abs(signal.hilbert(sound)) ** 2, 20)
    curves = []
    for middles in (beats * RATE_HZ).astype(int) + 400:
        # Real labels are coarse, so both kinds of heart are measured from each sound's loudest moment.
        s1, s2, next_s1 = (at - 80 + np.argmax(energy[at - 80 : at + 80]) for at in middles)
        spans = [(s1 - 120, s1 + 120), (s2 - 120, s2 + 120), (s1 + 100, s2 - 40), (s2 + 100, next_s1 - 60)]
        if all(end - start >= 80 for start, end in spans):
            places = np.concatenate([np.linspace(a, b, POINTS, endpoint=False) for a, b in ((s1, s2), (s2, next_s1))])
            envelopes = [energy[s1 + AROUND], energy[s2 + AROUND], energy[places.astype(int)]]
            curves.append([band_powers(sound[start:end]) for start, end in spans] + envelopes)
    if not curves:
        return None
    medians = [np.median(curve, axis=0) for curve in zip(*curves, strict=True)]
    return [10 * np.log10(curve / (medians[0].sum() + medians[1].sum()) * 2) for curve in medians]


def band_powers(piece):
    window = np.hanning(len(piece))
    power = np.abs(np.fft.rfft(piece * window, 4096)) ** 2 / (2048 * window @ window)
    return np.add.reduceat(power, (BAND_EDGES_HZ * 4096 / RATE_HZ).astype(int))[:-1]


def distance_db(curves, curve):
    return np.sqrt(np.mean((curves - curve) ** 2, axis=-1))


def draw(panel, name, real, made):
    places, unit = AXES[name]
    panel.fill_between(places, *np.percentile(real, [25, 75], axis=0), alpha=0.25, label="real, middle half")
    panel.plot(places, np.median(real, axis=0), label="real, median")
    panel.plot(places, np.median(made, axis=0), label="generated, median")
    panel.set(title=name, xlabel=unit)
    if unit == "Hz":
        panel.set_xscale("log", base=2)
        panel.xaxis.set_major_formatter("{x:.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--corpus", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "corpus")
    parser.add_argument("--split", default="dev", choices=("train", "dev"))
    parser.add_argument("--plot", type=Path, help="draw the curves into this picture")
    args = parser.parse_args()
    figure, panels = plt.subplots(len(GROUPS), len(AXES), figsize=(22, 12), layout="constrained")
    print("dB from the real median: generated (a typical real recording)")
    print("case", "recordings", *AXES, sep=" | ")
    for (case, wanted), row in zip(GROUPS.items(), panels, strict=True):
        pairs = [
            (measure(sound, beats), measure(*generated_like(case, beats, seed)))
            for seed, (sound, beats) in enumerate(real_hearts(args.corpus, args.split, wanted))
        ]
        pairs = [pair for pair in pairs if all(pair)]
        cells = []
        for index, (name, panel) in enumerate(zip(AXES, row, strict=True)):
            real, made = (np.array([pair[side][index] for pair in pairs]) for side in (0, 1))
            typical = np.median(real, axis=0)
            ours, theirs = distance_db(np.median(made, axis=0), typical), np.median(distance_db(real, typical))
            cells.append(f"{ours:.1f} ({theirs:.1f})")
            draw(panel, name, real, made)
        row[0].set_ylabel(f"{case}, dB")
        print(case, len(pairs), *cells, sep=" | ")
    if args.plot:
        panels[0, 0].legend()
        figure.savefig(args.plot, dpi=80)


if __name__ == "__main__":
    main()
