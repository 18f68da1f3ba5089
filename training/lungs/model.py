"""The lung network in PyTorch, and its losses."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from appliance.analysis.lungs import encoder, model
from appliance.analysis.lungs.spectra import CLICK_BANDS, PITCH_INPUTS, PITCH_VIEWS, PITCHES, STEPS
from training.model import ThreeTapConvolution, TorchNetwork, binary

_PITCH_CHANNELS = (PITCH_VIEWS, 16, 24, 24)
_CLICK_CHANNELS = (CLICK_BANDS, 32, 32, 32)
_FINE, _COARSE = 40, 48
_POOLING_POWER = 0.5  # as in verdicts.py, but higher, so that a few frames of a finding are enough to learn from
_POOLED_OFFSET = 2.0  # added to the pooled log odds, because even a clear finding fills few of the frames
_DROPOUT = 0.1
_FINDINGS = [model.WHEEZE, model.CRACKLES]


class PitchConvolution(nn.Linear):
    """A convolution over three frames and a few pitches, stored as the matrix that the numpy network multiplies by."""

    def __init__(self, inputs: int, outputs: int, spacing: int, width: int, stride: int) -> None:
        super().__init__(3 * width * inputs, outputs)
        self.spacing, self.width, self.stride = spacing, width, stride

    def forward(self, image: Tensor) -> Tensor:
        kernel = self.weight.view(self.out_features, 3, self.width, -1).permute(0, 3, 1, 2)
        return functional.conv2d(image, kernel, self.bias, (1, self.stride), (self.spacing, 1), (self.spacing, 1))


class LungNetwork(TorchNetwork):
    """The trainable twin of `encoder.outputs`: the pitch and click branches, and then the shared network."""

    on_device = staticmethod(encoder.outputs)

    def __init__(self) -> None:
        super().__init__(2 * (_PITCH_CHANNELS[-1] + _CLICK_CHANNELS[-1]), _FINE, _COARSE, model.OUTPUTS)
        self.pitch = nn.ModuleList(
            PitchConvolution(*_PITCH_CHANNELS[index : index + 2], spacing, *encoder.PITCH_KERNELS[index])
            for index, spacing in enumerate(encoder.PITCH_SPACINGS)
        )
        self.click = nn.ModuleList(
            ThreeTapConvolution(*_CLICK_CHANNELS[index : index + 2], (-spacing, 0, spacing))
            for index, spacing in enumerate(encoder.CLICK_SPACINGS)
        )

    def forward(self, inputs: Tensor) -> Tensor:
        count, frames, _ = inputs.shape
        pitches = inputs[..., :PITCH_INPUTS].reshape(count, frames, PITCHES, PITCH_VIEWS).contiguous()
        pitches = pitches.permute(0, 3, 1, 2)
        for layer in self.pitch:
            pitches = layer(pitches).relu_()
        clicks = inputs[..., PITCH_INPUTS:].reshape(count, frames * STEPS, CLICK_BANDS)
        for layer in self.click:
            clicks = layer(clicks).relu()
        branches = pitches.permute(0, 2, 3, 1), clicks.reshape(count, frames, STEPS, -1)
        heard = torch.cat([pooled for branch in branches for pooled in _pooled(branch)], dim=2)
        if torch.is_grad_enabled():
            heard = functional.dropout1d(heard.transpose(1, 2), _DROPOUT).transpose(1, 2)
        return super().forward(heard)


def _pooled(values: Tensor) -> tuple[Tensor, Tensor]:
    """The greatest and the mean along the third of four axes. The pooling layers are much faster than `amax`."""
    image, size = values.permute(0, 3, 1, 2), (1, values.shape[2])
    greatest, mean = functional.max_pool2d(image, size), functional.avg_pool2d(image, size)
    return greatest[..., 0].transpose(1, 2), mean[..., 0].transpose(1, 2)


def losses(logits: Tensor, truth: dict[str, Tensor]) -> dict[str, Tensor]:
    """Weighted losses by name. A finding is learnt frame by frame, and also for the example as a whole."""
    frames = truth["frames"]
    log_mean = (_POOLING_POWER * logits[..., _FINDINGS]).logsumexp(1) - np.log(logits.shape[1])
    whole = log_mean / _POOLING_POWER + _POOLED_OFFSET
    return {
        "wheeze": binary(whole[:, 0], truth["whole"][:, 0]),
        "crackles": binary(whole[:, 1], truth["whole"][:, 1]),
        "events": 4 * binary(logits[..., _FINDINGS], frames[..., _FINDINGS], 1 + (frames[..., _FINDINGS] > 0)),
        "breathing": 0.6 * binary(logits[..., model.BREATHING], frames[..., model.BREATHING]),
        "masked": 0.3 * binary(logits[..., model.MASKED], frames[..., model.MASKED]),
    }
