"""Makes an endless, seeded stream of batches for the sound network.

Augmenting an example costs as much as learning from it, so each example is kept and cropped a few times.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from appliance.analysis.features import BANDS, INPUTS, network_input
from appliance.analysis.model import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from training.corpus import CorpusRecording, EcgRecord
from training.draws import Rng, gain, pick
from training.examples import SoundExamples
from training.labels import UNLABELLED, SoundExample

_FRAMES_PER_BATCH = 7680
_CROPS = (112, 192, 256, 256, 320, 384)  # frames: from a clip of two beats to more than the network's reach
_NEW_PER_BATCH = 10
_KEPT_EXAMPLES = 6000
_MOVE_SHARE = 0.12
_MEMORY_FRAMES = 170  # this long after the last heart sound, diastole cannot be told from no heart


def batches(leads: list[EcgRecord], recordings: list[CorpusRecording], seed: int) -> Iterator[dict[str, np.ndarray]]:
    rng = np.random.default_rng(seed)
    examples = SoundExamples(recordings, leads, rng)
    kept = deque((examples.draw() for _ in range(300)), _KEPT_EXAMPLES)
    while True:
        kept.extend(examples.draw() for _ in range(_NEW_PER_BATCH))
        frames = pick(rng, _CROPS)
        crops = [_crop(kept, frames, rng) for _ in range(_FRAMES_PER_BATCH // frames)]
        yield {name: np.array([crop[name] for crop in crops], np.float32) for name in crops[0]}


def _crop(examples: Sequence[SoundExample], frames: int, rng: Rng) -> dict[str, object]:
    """A random crop of one example, as the network's inputs and the truth that `model.losses` needs."""
    example = pick(rng, examples)
    starts = rng.integers(max(len(example.power) - frames, 0) + 1, size=2)
    start = max(starts, key=lambda first: example.states[first : first + frames].sum())
    kept = slice(start, start + frames)
    power = example.power[kept].copy()
    inputs, states, sounding = np.zeros((frames, INPUTS)), np.zeros((frames, 5)), np.full(frames, UNLABELLED)
    states[: len(power)], sounding[: len(power)] = example.states[kept], example.sounding[kept]
    # `own` weights the frames that belong to this example's heart, over which its overall labels are pooled.
    own = states[:, :NO_HEART].sum(axis=1) if example.states[:, :NO_HEART].any() else np.zeros(frames)
    if example.unclear == 1 and not own.any():  # too poor to have been labelled
        own[: len(power)] = 1
    electrical = np.full(frames, UNLABELLED)
    electrical[: len(power)] = example.electrical
    if len(power) > 200 and not example.unlabelled_heart and rng.random() < _MOVE_SHARE:
        moved = _splice_other(power, states, pick(rng, examples), rng)
        own[moved], sounding[moved], electrical[moved] = 0, UNLABELLED, UNLABELLED
    sounds = np.flatnonzero(states[:, [S1, S2]].any(axis=1))
    last_sound = np.append(-_MEMORY_FRAMES // 2, sounds)[np.searchsorted(sounds, np.arange(frames))]
    states[np.arange(frames) - last_sound > _MEMORY_FRAMES, DIASTOLE] = 0
    inputs[: len(power)] = network_input(power * np.exp(np.cumsum(rng.normal(0, 0.25, BANDS))).astype(np.float32))
    return {
        "inputs": inputs,
        "states": states,
        "own": own,
        "phases": states[:, [SYSTOLE, DIASTOLE]] * (own > 0)[:, None],
        "sounding": sounding,
        "murmurs": example.murmurs,
        "timings": example.timings,
        "unclear": example.unclear,
        "muffled": example.muffled,
        "gated": example.gated,
        "electrical": electrical,
        "unlabelled_heart": example.unlabelled_heart,
    }


def _splice_other(power: np.ndarray, states: np.ndarray, other: SoundExample, rng: Rng) -> slice:
    """Replace one end with another example, and return the frames that were replaced.

    This teaches the network that the sound before or after a move must not affect the verdict on the rest.
    """
    count = min(rng.integers(40, len(power) // 2), len(other.power))
    if rng.random() < 0.7:
        moved, seam = slice(0, count), count
    else:
        moved, seam = slice(len(power) - count, len(power)), len(power) - count
    power[moved] = other.power[:count] * (power.mean() / (other.power[:count].mean() + 1e-20) * gain(rng, -20, 20))
    states[moved] = other.states[:count]
    states[seam - 4 : seam + 4] = 0
    return moved
