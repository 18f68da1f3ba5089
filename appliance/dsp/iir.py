"""Recursive (IIR) filters in numpy alone, because importing scipy.signal costs a small Pi ten seconds and 100 MB.

The designs are the bilinear-transform biquads of Bristow-Johnson's Audio EQ Cookbook. Each design is one row of a
scipy-style array of second-order sections: b0, b1, b2, 1, a1, a2.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from appliance.dsp.arrays import Floats

BUTTERWORTH_Q = math.sqrt(0.5)
# The samples in a chunk. The cost of a matrix product grows with the square of this, while every numpy call costs about
# a microsecond. The total is lowest near this length.
_CHUNK = 160


def lowpass(hz: float, rate_hz: float, q: float = BUTTERWORTH_Q) -> Floats:
    cos, poles = _poles(hz, rate_hz, q)
    return _section((1 - cos) / 2, 1 - cos, (1 - cos) / 2, poles)


def highpass(hz: float, rate_hz: float, q: float = BUTTERWORTH_Q) -> Floats:
    cos, poles = _poles(hz, rate_hz, q)
    return _section((1 + cos) / 2, -1 - cos, (1 + cos) / 2, poles)


def notch(hz: float, rate_hz: float, q: float) -> Floats:
    cos, poles = _poles(hz, rate_hz, q)
    return _section(1, -2 * cos, 1, poles)


def _poles(hz: float, rate_hz: float, q: float) -> tuple[float, tuple[float, float, float]]:
    """The cosine of the corner's angle, and the denominator (a0, a1, a2) that all three designs share."""
    if not 0 < hz < rate_hz / 2 or q <= 0:
        raise ValueError(f"A filter needs 0 < {hz} Hz < half of {rate_hz} Hz, and a positive Q (it is {q}).")
    angle = 2 * math.pi * hz / rate_hz
    alpha = math.sin(angle) / (2 * q)
    return math.cos(angle), (1 + alpha, -2 * math.cos(angle), 1 - alpha)


def _section(b0: float, b1: float, b2: float, poles: tuple[float, float, float]) -> Floats:
    return np.array([value / poles[0] for value in (b0, b1, b2, *poles)])


class Filter:
    """A cascade of sections (one row, or a list or array of rows) that is fed in blocks of any length.

    The recursion is unrolled over a chunk, so that the chunk's output and the state after it are matrix products
    of its input and the state before it.
    """

    def __init__(self, sos: ArrayLike) -> None:
        sections = np.asarray(sos, dtype=float).reshape(-1, 6)
        a, b, outputs = _state_space(sections, range(-1, len(sections) - 1))
        (c, d), order = outputs[-1], len(b)
        powers = np.empty((_CHUNK + 1, order, order))
        powers[0] = np.eye(order)
        for step in range(_CHUNK):
            powers[step + 1] = a @ powers[step]
        self._state_to_state = powers
        self._state_to_output = c @ powers[:-1]
        self._input_to_state = np.ascontiguousarray(powers[-2::-1] @ b)
        impulse = np.concatenate(([d], self._state_to_output[:-1] @ b))
        self._reversed_impulse = impulse[::-1].copy()
        steps = np.arange(_CHUNK)
        self._input_to_output = np.triu(impulse[np.abs(steps - steps[:, None])])
        self._a, self._b = a, b
        self._state: Floats = np.zeros(order)

    def settle(self, level: float = 0.0) -> None:
        """Set the state that a constant input of `level` would leave, so that a DC offset causes no transient."""
        self._state = np.linalg.solve(np.eye(len(self._b)) - self._a, self._b * level)

    def process(self, block: Floats) -> Floats:
        if len(block) <= _CHUNK:
            return self._process_short(block)
        whole = len(block) - len(block) % _CHUNK
        chunks = block[:whole].reshape(-1, _CHUNK)
        states = chunks @ self._input_to_state
        state, advance = self._state, self._state_to_state[_CHUNK]
        for row in states:
            row[:], state = state, advance @ state + row
        self._state = state
        head = chunks @ self._input_to_output + states @ self._state_to_output.T
        return np.concatenate((head.ravel(), self._process_short(block[whole:])))

    def _process_short(self, block: Floats) -> Floats:
        """Filter a block that is no longer than one chunk."""
        n = len(block)
        if not n:
            return np.zeros(0)
        # A convolution replaces the big matrix here, because a live caller would have to load that into the CPU's cache
        # for every block.
        output: Floats = np.correlate(block, self._reversed_impulse[-n:], "full")[:n]
        output += self._state_to_output[:n].dot(self._state)
        self._state = self._state_to_state[n].dot(self._state) + block.dot(self._input_to_state[_CHUNK - n :])
        return output


class FilterTree:
    """A branching network of second-order sections, computed in three small matrix products.

    `parents` gives the index of the section that feeds each section, or -1 for the input. `process` takes rows of
    `frame` samples, and returns for each row the outputs of the `tapped` sections, side by side.
    """

    _MOST_FRAMES = 13  # in one set of products

    def __init__(self, sos: Sequence[Floats], parents: Sequence[int], tapped: Sequence[int], frame: int) -> None:
        a, b, outputs = _state_space(np.array(sos), parents)
        order, most = len(b), self._MOST_FRAMES
        # Each quantity below is a linear function of a frame and of the state before that frame. Its matrix has a row
        # for each sample of the frame, and then a row for each state variable.
        state, taps = np.eye(frame + order)[:, frame:], np.empty((frame + order, len(tapped), frame))
        for step, sample in enumerate(np.eye(frame + order)[:frame]):
            for tap, (c, d) in enumerate(outputs[section] for section in tapped):
                taps[:, tap, step] = state @ c + sample * d
            state = state @ a.T + np.outer(sample, b)
        self._to_taps, self._to_state_input = taps.reshape(frame + order, -1), state[:frame].copy()
        # A state is the sum of what every earlier frame added to it, each carried forward over the frames in between.
        self._carry = np.concatenate([np.linalg.matrix_power(state[frame:], age) for age in range(most, -1, -1)])
        state_inputs, frames_and_states = np.zeros((2 * most + 1, order)), np.zeros((most + 1, frame + order))
        earlier = sliding_window_view(state_inputs.ravel(), (most + 1) * order)[::order]
        self._state = state_inputs[most]
        # Views of the work arrays for each number of frames, made now because slicing takes time in `process`.
        self._views = [
            (
                frames_and_states[:count, :frame],
                state_inputs[most + 1 :][:count],
                earlier[: count + 1],
                frames_and_states[: count + 1, frame:],
                frames_and_states[:count],
            )
            for count in range(most + 1)
        ]

    def process(self, frames: Floats) -> Floats:
        if len(frames) > self._MOST_FRAMES:
            return np.concatenate(
                [self.process(frames[at : at + self._MOST_FRAMES]) for at in range(0, len(frames), self._MOST_FRAMES)]
            )
        samples, state_inputs, earlier, states, frames_and_states = self._views[len(frames)]
        samples[...] = frames
        frames.dot(self._to_state_input, state_inputs)
        states[...] = earlier.dot(self._carry)
        self._state[...] = states[-1]
        taps: Floats = frames_and_states.dot(self._to_taps)
        return taps


def _state_space(sos: Floats, parents: Sequence[int]) -> tuple[Floats, Floats, list[tuple[Floats, float]]]:
    """The state-space form of sections in transposed direct form II, as (a, b, outputs).

    For an input x, the next state is `a @ state + b * x`. Each section has a pair (c, d) in `outputs`, and its output
    is `c @ state + d * x`.
    """
    order = 2 * len(sos)
    a, b, outputs = np.zeros((order, order)), np.zeros(order), list[tuple[Floats, float]]()
    for index, (row, parent) in enumerate(zip(sos, parents, strict=True)):
        b0, b1, b2, _, a1, a2 = row / row[3]
        c, d = outputs[parent] if parent >= 0 else (np.zeros(order), 1.0)
        own = slice(2 * index, 2 * index + 2)
        drive = np.array([b1 - a1 * b0, b2 - a2 * b0])
        a[own] = np.outer(drive, c)
        a[own, own] = [[-a1, 1], [-a2, 0]]
        b[own] = drive * d
        outputs.append((c * b0 + np.eye(order)[2 * index], d * b0))
    return a, b, outputs
