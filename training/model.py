"""The network of appliance/analysis/network.py in PyTorch, and its losses."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from appliance.analysis import model, network

_MOST_ROUNDING = 0.01  # of the largest output; storing the weights in 16 bits accounts for a tenth of this


class ThreeTapConvolution(nn.Linear):
    """A convolution over three frames, stored as the matrix that the numpy network multiplies by."""

    def __init__(self, inputs: int, outputs: int, offsets: tuple[int, ...]) -> None:
        super().__init__(3 * inputs, outputs)
        self.offsets = offsets

    def forward(self, values: Tensor) -> Tensor:
        # With the channels last, a 2-D convolution is twice as fast on a CPU as any 1-D one.
        kernel = self.weight.view(self.out_features, 1, 3, -1).permute(0, 3, 1, 2)
        first, second, last = self.offsets
        if first != -last:
            values = functional.pad(values, (0, 0, -first - last, 0))
        image = values.unsqueeze(1).permute(0, 3, 1, 2)
        result = functional.conv2d(image, kernel, self.bias, padding=(0, last), dilation=(1, second - first))
        return result.permute(0, 2, 3, 1).squeeze(1)


class ResidualBlock(nn.Module):
    """A convolution, a ReLU and a linear layer, added to the input."""

    def __init__(self, channels: int, offsets: tuple[int, ...]) -> None:
        super().__init__()
        self.wide, self.mix = ThreeTapConvolution(channels, channels, offsets), nn.Linear(channels, channels)

    def forward(self, values: Tensor) -> Tensor:
        return values + self.mix(self.wide(values).relu())


class TorchNetwork(nn.Module):
    """The trainable twin of `network.Network`. Its parameters' names are the keys of the stored weights."""

    def __init__(self, inputs: int, fine: int, coarse: int, outputs: int) -> None:
        super().__init__()
        self.stem = ThreeTapConvolution(inputs, fine, network.STEM)
        self.fine, self.coarse, self.last = (
            nn.Sequential(*(ResidualBlock(channels, offsets) for offsets in network.TAPS[stage]))
            for stage, channels in (("fine", fine), ("coarse", coarse), ("last", fine))
        )
        self.down = nn.Linear(network.STRIDE * fine, coarse)
        self.up = nn.Linear(coarse, network.STRIDE * fine)
        self.head = nn.Linear(fine, outputs)

    def forward(self, inputs: Tensor) -> Tensor:
        fine = self.fine(self.stem(inputs))
        coarse = self.coarse(self.down(fine.reshape(len(fine), -1, self.down.in_features)))
        return self.head(self.last(fine + self.up(coarse).reshape(fine.shape)))

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as the numpy network stores them: transposed, and in 16 bits."""
        return {name: value.t().contiguous().half().numpy() for name, value in self.state_dict().items()}

    @staticmethod
    def on_device(weights: network.Weights, inputs: np.ndarray) -> np.ndarray:
        """The outputs of the same network in numpy."""
        return network.Network(weights).feed(inputs, len(inputs))[0]


def check_against_numpy(trained: TorchNetwork, inputs: Tensor) -> None:
    """Exit unless the numpy network, with the stored weights, gives the same outputs as this network."""
    with torch.no_grad():
        expected = trained(inputs[None])[0].numpy()
    weights = {name: values.astype(np.float32) for name, values in trained.arrays().items()}
    found = trained.on_device(weights, inputs.numpy())
    error = np.abs(found - expected).max() / np.abs(expected).max()
    if not error < _MOST_ROUNDING:
        raise SystemExit(
            f"The PyTorch and numpy networks differ by {error:.1%} of their largest output. "
            "Make training/model.py and appliance/analysis/network.py agree."
        )


def losses(logits: Tensor, truth: dict[str, Tensor]) -> dict[str, Tensor]:
    """The sound network's weighted losses, by name. Unlabelled frames and examples add nothing."""
    states, phases, own = truth["states"], truth["phases"], truth["own"]
    # If a heart has no labels, use the phases that the network itself finds.
    heard = logits[..., model.STATES].detach().softmax(-1)[..., [model.SYSTOLE, model.DIASTOLE]]
    phases = phases + truth["unlabelled_heart"][:, None, None] * heard
    overall = (own[:, None] @ logits)[:, 0] / own.sum(1, keepdim=True).clamp(min=1)
    frames = phases.sum(1)
    by_phase = phases.transpose(1, 2) @ logits / frames.clamp(min=1)[..., None]
    murmurs = torch.stack([by_phase[:, 0, model.SYSTOLIC_MURMUR], by_phase[:, 1, model.DIASTOLIC_MURMUR]], 1)
    enough = (frames / 20).clamp(max=1)  # a single beat says little about its recording
    timing = functional.cross_entropy(
        by_phase[..., model.TIMING].transpose(1, 2), truth["timings"].long(), ignore_index=-1, reduction="none"
    )
    return {
        "states": -(states * logits[..., model.STATES].log_softmax(-1)).sum() / states.sum().clamp(min=1),
        "murmurs": 1.2 * binary(murmurs, truth["murmurs"], enough),
        "timing": 0.4 * (timing * enough).mean(),
        "sounding": 0.3 * binary(logits[..., model.SOUNDING], truth["sounding"]),
        "unclear": 0.2 * binary(overall[:, model.UNCLEAR], truth["unclear"], own.amax(1)),
        "muffled": 0.2 * binary(overall[:, model.MUFFLED], truth["muffled"], own.amax(1)),
        "gated": 0.3 * binary(overall[:, model.GATED], truth["gated"], own.amax(1)),
        "electrical": 0.3 * binary(logits[..., model.ELECTRICAL], truth["electrical"]),
    }


def binary(logits: Tensor, truth: Tensor, weight: Tensor | float = 1.0) -> Tensor:
    """Binary cross-entropy. A negative truth means unlabelled, and adds nothing."""
    loss = functional.binary_cross_entropy_with_logits(logits, truth.clamp(min=0), reduction="none")
    return (loss * weight * (truth >= 0)).mean()


def frame_losses(logits: Tensor, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """The losses of the ECG and rhythm networks, whose outputs are each a yes or no for every frame."""
    truth = batch["truth"]
    return {f"output {column}": binary(logits[..., column], truth[..., column]) for column in range(truth.shape[-1])}
