"""Muon (Jordan et al., 2024): momentum, with each matrix's update made nearly orthogonal."""

import torch
from torch import Tensor

_WEIGHT_DECAY = 0.1
_MOMENTUM = 0.95
_ADAM_RMS = 0.2  # updates are scaled to the size of Adam's, so that both can share a learning rate
_QUINTIC = (3.4445, -4.7750, 2.0315)  # each round applies this polynomial, which moves the singular values towards 1
_ROUNDS = 5


class Muon(torch.optim.Optimizer):
    """The Muon optimiser.

    PyTorch's own version multiplies in bfloat16, which takes longer than the rest of a step on a processor that must
    emulate it.
    """

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            trend = self.state[matrix].setdefault("trend", torch.zeros_like(matrix))
            trend.lerp_(matrix.grad, 1 - _MOMENTUM)
            direction = _orthogonal(matrix.grad.lerp(trend, _MOMENTUM))
            matrix -= group["lr"] * (_WEIGHT_DECAY * matrix + _ADAM_RMS * max(matrix.shape) ** 0.5 * direction)


def _orthogonal(matrix: Tensor) -> Tensor:
    """A nearly orthogonal matrix with the same singular vectors, by Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:  # the products are smaller the other way round
        return _orthogonal(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(_ROUNDS):
        square = matrix @ matrix.T
        matrix = linear * matrix + (cubic * square + quintic * square @ square) @ matrix
    return matrix
