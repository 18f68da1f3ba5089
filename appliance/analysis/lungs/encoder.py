"""The first layers of the lung network, in numpy. Their output feeds a `Network`, and `training/` fits both together.

The pitch branch convolves along pitch as well as time, so that a wheeze learnt at one pitch is recognised at every
pitch. The click branch runs in steps of 4 ms, and summarises the sharpest moment of each frame.
"""

import numpy as np

from appliance.analysis.lungs.spectra import CLICK_BANDS, PITCH_INPUTS, PITCH_VIEWS, PITCHES, STEPS
from appliance.analysis.network import Network, Weights
from appliance.dsp.arrays import Floats

# Each layer reads three points in time, this many frames or steps apart.
PITCH_SPACINGS = (1, 1, 2)
CLICK_SPACINGS = (1, 2, 5)
# For each layer of the pitch branch: the number of neighbouring pitches that it reads, and its stride.
PITCH_KERNELS = ((4, 2), (4, 2), (3, 1))


def outputs(weights: Weights, inputs: Floats) -> Floats:
    """Run the whole lung network, and return the logits of each frame."""
    pitches = inputs[:, :PITCH_INPUTS].reshape(-1, PITCHES, PITCH_VIEWS)
    for index, (spacing, (width, stride)) in enumerate(zip(PITCH_SPACINGS, PITCH_KERNELS, strict=True)):
        padded = np.pad(pitches, ((0, 0), (1, 1), (0, 0)))
        count = padded.shape[1] - width + 1
        neighbours = np.concatenate([padded[:, first : first + count : stride] for first in range(width)], axis=2)
        pitches = _layer(weights, f"pitch.{index}", neighbours, spacing)
    clicks: Floats = inputs[:, PITCH_INPUTS:].reshape(-1, CLICK_BANDS)
    for index, spacing in enumerate(CLICK_SPACINGS):
        clicks = _layer(weights, f"click.{index}", clicks, spacing)
    clicks = clicks.reshape(len(inputs), STEPS, -1)
    pooled = np.hstack([pitches.max(axis=1), pitches.mean(axis=1), clicks.max(axis=1), clicks.mean(axis=1)])
    return Network(weights).feed(pooled, len(pooled))[0]


def _layer(weights: Weights, name: str, values: Floats, spacing: int) -> Floats:
    """A convolution over three points in time, and a ReLU. Time is the first axis, and the channels are the last."""
    margin = np.zeros((spacing, *values.shape[1:]), np.float32)
    rows = np.concatenate([margin, values, margin])
    taps = np.concatenate([rows[: len(values)], values, rows[2 * spacing :]], axis=-1)
    result = taps.reshape(-1, taps.shape[-1]) @ weights[f"{name}.weight"] + weights[f"{name}.bias"]
    rectified: Floats = np.maximum(result, 0).reshape(*values.shape[:-1], -1)
    return rectified
