"""Measures what the listening chain does to real hearts: python benchmarks/listening.py ../shared/corpus"""

import csv
import dataclasses
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import soundfile
import soxr
from scipy import signal

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.dsp.listening import ListeningChain, ListeningSettings
from appliance.dsp.listening.hum import HumCanceller
from appliance.dsp.listening.settings import FRAME

QUIET = ListeningSettings("heart", 1000, 4, "headphones", auto_gain=False)  # too low for the limiter to act
HUM = {1: 0.1, 2: 0.03, 3: 0.05, 5: 0.02}  # each harmonic's height, beside beats of 0.25
SMALL_SPEAKER = signal.butter(4, 200, "highpass", fs=SOUND_RATE_HZ, output="sos")


def chain(settings: ListeningSettings = QUIET) -> ListeningChain:
    return ListeningChain(settings, analog_bands=True, ceiling_db=-3, mains_hz=0)


def change_db(sound: Floats, reference: Floats) -> float:
    """The energy of `sound` relative to `reference`, in dB."""
    return float(10 * np.log10((sound**2).sum() / (reference**2).sum()))


def hearts(corpus: Path, split: str, count: int) -> Iterator[tuple[Floats, list[slice]]]:
    """The first 15 s of CirCor recordings, half with a murmur, and their labelled S1, systoles and S2."""
    with (corpus / "index.csv").open() as index:
        rows = [row for row in csv.DictReader(index) if (row["set"], row["split"]) == ("circor", split)]
    for murmur in ("present", "absent"):
        names = [row["name"] for row in rows if row["murmur"] == murmur]
        for name in names[:: max(2 * len(names) // count, 1)][: count // 2]:
            sound, rate_hz = soundfile.read(corpus / "circor" / f"{name}.flac")
            sound = soxr.resample(sound[: 15 * rate_hz], rate_hz, SOUND_RATE_HZ)
            labels = np.loadtxt(corpus / "circor" / f"{name}.tsv", ndmin=2)
            edges = (labels[labels[:, 2] < 4, :2] * SOUND_RATE_HZ).astype(int)
            spans = [slice(start, end) for start, end in edges if SOUND_RATE_HZ // 5 < start < end < len(sound)]
            if len(spans) >= 9:
                beat = np.percentile([np.abs(sound[span]).max() for span in spans], 80)
                yield np.clip(sound * 0.25 / beat, -1, 1)[: len(sound) // FRAME * FRAME], spans


@click.command(help=__doc__)
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--split", type=click.Choice(["train", "dev"]), default="dev")
@click.option("--count", type=click.IntRange(2), default=100, help="Recordings to try.")
def main(corpus: Path, split: str, count: int) -> None:
    random = np.random.default_rng(0)
    ducked, hum_db, true_db, shifted_db, taken_for_hum = [], [], [], [], 0
    for sound, spans in hearts(corpus, split, count):
        listening = chain()
        heard = listening.process(sound)
        taken_for_hum += listening.mains_hz != 0
        whole = 100 * chain().process(sound / 100)  # far below anything that is ducked
        ducked += [change_db(heard[span], whole[span]) < -1 for span in spans]

        phase = (
            2 * np.pi * (random.choice([50, 60]) + random.uniform(-0.3, 0.3)) * np.arange(len(sound)) / SOUND_RATE_HZ
        )
        hum = sum(height * np.sin(order * phase + order) for order, height in HUM.items())
        left = HumCanceller(0).process(sound + hum) - sound
        hum_db.append(change_db(left[2 * SOUND_RATE_HZ :], hum[2 * SOUND_RATE_HZ :]))

        beats = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        shifted = chain(dataclasses.replace(QUIET, output="speaker")).process(sound)
        true_db.append(change_db(signal.sosfilt(SMALL_SPEAKER, heard)[beats], heard[beats]))
        shifted_db.append(change_db(signal.sosfilt(SMALL_SPEAKER, shifted)[beats], heard[beats]))

    print(f"{len(hum_db)} recordings; hum found in {taken_for_hum} as they are")
    print(f"Ducked by over 1 dB: {np.mean(ducked):.1%} of {len(ducked)} labelled S1, systoles and S2")
    print(
        "Added hum, after 2 s: {:.0f} dB median, {:.0f} dB worst tenth, {:.0f} dB worst".format(
            *np.percentile(hum_db, [50, 90, 100])
        )
    )
    print(f"Through a small speaker: {np.median(true_db):.1f} dB true, {np.median(shifted_db):.1f} dB in speaker mode")


if __name__ == "__main__":
    main()
