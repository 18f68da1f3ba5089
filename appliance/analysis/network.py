"""A dilated convolutional network that runs on a stream, in numpy. `training/` fits the same layers.

A frame's output is final once the frames that it looks ahead to have come, and is never computed again. The newest
frames get a provisional output, as if the stream ended there.
"""

from collections.abc import Mapping

import numpy as np

from appliance.dsp.arrays import Floats

# The coarse stage has one frame for every four input frames, which gives a long reach cheaply.
STRIDE = 4
# The frames that each layer reads, as offsets from its own frame. Together they reach 75 frames ahead and 227 back.
STEM = (-1, 0, 1)
TAPS = {
    "fine": ((-1, 0, 1), (-2, 0, 2), (-4, 0, 4)),
    "coarse": ((-1, 0, 1), (-2, 0, 2), (-4, 0, 4), (-8, 0, 8), (-32, -16, 0), (-6, -3, 0), (-1, 0, 1)),
    "last": ((-2, 0, 2), (-1, 0, 1)),
}

_ZERO = np.float32(0)

Weights = Mapping[str, Floats]


class Network:
    """One stream's pass through a network: a stem, fine layers, coarse layers, last layers and a head."""

    def __init__(self, weights: Weights) -> None:
        self._stem = _Convolution(weights, "stem", STEM)
        self._down, self._up, self._head = (_Layer(weights, name) for name in ("down", "up", "head"))
        self._stages = {
            stage: [
                (_Convolution(weights, f"{stage}.{index}.wide", offsets), _Layer(weights, f"{stage}.{index}.mix"))
                for index, offsets in enumerate(layers)
            ]
            for stage, layers in TAPS.items()
        }
        # Final inputs that do not yet fill a stride, and final outputs of the fine stage that wait for the coarse
        # stage.
        self._inputs: Floats = np.zeros((0, self._stem.width), np.float32)
        self._fine: Floats = np.zeros((0, len(self._stem.bias)), np.float32)

    def feed(self, inputs: Floats, final: int) -> tuple[Floats, int]:
        """Run the network on new frames. Returns the outputs, and how many of them are final.

        `inputs` start at the first frame that was not given as final before, and the first `final` of them will not
        change again. The outputs start at the first frame that was not returned as final before.
        """
        final += len(self._inputs)
        padding = np.zeros((-(len(self._inputs) + len(inputs)) % STRIDE, inputs.shape[1]), np.float32)
        inputs = np.concatenate([self._inputs, inputs, padding])
        self._inputs = inputs[final - final % STRIDE : final].copy()

        fine, _, final = self._stem.feed(inputs, final - final % STRIDE)
        fine, final = self._stage("fine", fine, final)
        coarse, coarse_final = self._stage(
            "coarse", self._down(fine.reshape(-1, STRIDE * fine.shape[1])), final // STRIDE
        )
        final += len(self._fine)
        fine = np.concatenate([self._fine, fine])
        self._fine = fine[coarse_final * STRIDE : final].copy()
        fine += self._up(coarse).reshape(fine.shape)
        last, final = self._stage("last", fine, coarse_final * STRIDE)
        return self._head(last[: len(last) - len(padding)]), final

    def _stage(self, stage: str, values: Floats, final: int) -> tuple[Floats, int]:
        """Run one stage's residual blocks. Returns their outputs, and how many of those are final."""
        for wide, mix in self._stages[stage]:
            hidden, residual, final = wide.feed(values, final)
            values = mix(np.maximum(hidden, _ZERO, out=hidden))
            values += residual
        return values, final


class _Layer:
    """A linear layer."""

    def __init__(self, weights: Weights, name: str) -> None:
        self.weight, self.bias = weights[f"{name}.weight"], weights[f"{name}.bias"]

    def __call__(self, values: Floats) -> Floats:
        result: Floats = values.dot(self.weight)
        result += self.bias
        return result


class _Convolution(_Layer):
    """A convolution over three frames. Each row is put beside its neighbours, so that it is one matrix product."""

    def __init__(self, weights: Weights, name: str, offsets: tuple[int, int, int]) -> None:
        super().__init__(weights, name)
        self.width = len(self.weight) // 3
        self._back, self._step = -offsets[0], offsets[1] - offsets[0]
        self._past: Floats = np.zeros((self._back, self.width), np.float32)
        self._beyond = self._past[: offsets[2]]  # zeros, which stand in for the frames that have not come yet

    def feed(self, values: Floats, final: int) -> tuple[Floats, Floats, int]:
        """Returns the outputs, the inputs of the same frames, and how many of those frames are final."""
        rows, step = np.concatenate((self._past, values, self._beyond)), self._step
        count, final = len(rows) - 2 * step, final + len(self._past)
        done = max(final - 2 * step, 0)
        self._past = rows[done:final].copy()
        taps = np.concatenate((rows[:count], rows[step:-step], rows[2 * step :]), axis=1)
        return self(taps), rows[self._back : self._back + count], done
