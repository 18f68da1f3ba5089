"""An endless seeded stream of batches. Augmenting costs as much as learning, so each example is cropped a few times."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from appliance.analysis.features import BANDS, INPUTS, network_input
from appliance.analysis.model import DIASTOLE, NO_HEART, S1, S2, SYSTOLE
from training.corpus import CorpusRecording, EcgRecord
from training.draws import Rng, gain, pick
from training.examples import Examples
from training.labels import UNLABELLED, Example

_FRAMES_A_BATCH = 7680
_CROPS = (112, 192, 256, 256, 320, 384)  # frames: from a clip of two beats to more than the network's reach
_NEW_A_BATCH = 10
_KEPT = 6000
_MOVE_SHARE = 0.12
_FORGOTTEN = 170  # frames after its last sound, beyond which a heart's pause cannot be told from no heart


def batches(leads: list[EcgRecord], recordings: list[CorpusRecording], seed: int) -> Iterator[dict[str, np.ndarray]]:
    rng = np.random.default_rng(seed)
    examples = Examples(recordings, leads, rng)
    kept = deque((examples.draw() for _ in range(300)), _KEPT)
    while True:
        kept.extend(examples.draw() for _ in range(_NEW_A_BATCH))
        frames = pick(rng, _CROPS)
        crops = [_crop(kept, frames, rng) for _ in range(_FRAMES_A_BATCH // frames)]
        yield {name: np.array([crop[name] for crop in crops], np.float32) for name in crops[0]}


def _crop(examples: Sequence[Example], frames: int, rng: Rng) -> dict[str, object]:
    example = pick(rng, examples)
    starts = rng.integers(max(len(example.power) - frames, 0) + 1, size=2)
    start = max(starts, key=lambda first: example.states[first : first + frames].sum())
    kept = slice(start, start + frames)
    power = example.power[kept].copy()
    inputs, states, sounding = np.zeros((frames, INPUTS)), np.zeros((frames, 5)), np.full(frames, UNLABELLED)
    states[: len(power)], sounding[: len(power)] = example.states[kept], example.sounding[kept]
    own = states[:, :NO_HEART].sum(axis=1) if example.states[:, :NO_HEART].any() else np.zeros(frames)
    if example.unclear == 1 and not own.any():  # too poor to have been labelled
        own[: len(power)] = 1
    electrical = np.full(frames, UNLABELLED)
    electrical[: len(power)] = example.electrical
    if len(power) > 200 and not example.unlabelled_heart and rng.random() < _MOVE_SHARE:
        moved = _move(power, states, pick(rng, examples), rng)
        own[moved], sounding[moved], electrical[moved] = 0, UNLABELLED, UNLABELLED
    sounds = np.flatnonzero(states[:, [S1, S2]].any(axis=1))
    since = np.arange(frames) - np.append(-_FORGOTTEN // 2, sounds)[np.searchsorted(sounds, np.arange(frames))]
    states[since > _FORGOTTEN, DIASTOLE] = 0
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


def _move(power: np.ndarray, states: np.ndarray, other: Example, rng: Rng) -> slice:
    """Put another heart, or noise, at one end. What is heard there must not colour the verdict on the rest."""
    count = min(rng.integers(40, len(power) // 2), len(other.power))
    moved, seam = (slice(0, count), count) if rng.random() < 0.7 else (slice(len(power) - count, len(power)), -count)
    power[moved] = other.power[:count] * (power.mean() / (other.power[:count].mean() + 1e-20) * gain(rng, -20, 20))
    states[moved] = other.states[:count]
    states[seam % len(power) - 4 : seam % len(power) + 4] = 0
    return moved
