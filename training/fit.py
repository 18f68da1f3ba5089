"""The training loop, which runs on one thread."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from training.model import TorchNetwork, check_against_numpy
from training.muon import Muon

_LEARNING_RATE = 3e-3
_WARM_UP_STEPS = 100
_AVERAGED_SHARE = 0.1  # the weights are the mean over this last share of the steps, which steadies them
_REPORT_STEPS = 500

Batches = Callable[[int], Iterator[dict[str, np.ndarray]]]  # an endless stream for each seed
Losses = Callable[[Tensor, dict[str, Tensor]], dict[str, Tensor]]


def fit(
    build: Callable[[], TorchNetwork], batches: Batches, losses: Losses, steps: int, seed: int, checkpoint: Path
) -> Iterator[dict[str, np.ndarray]]:
    """Train the network that `build` makes.

    Yields the current weights at each report, and the final weights last. Each report also writes the checkpoint. If a
    checkpoint exists at the start, training continues from it with a new stream of batches.
    """
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    model = build()
    averaged = torch.optim.swa_utils.AveragedModel(model)
    # Muon gets much further than Adam in so few steps.
    hidden = {n: p for n, p in model.named_parameters() if p.ndim == 2 and not n.startswith("head")}
    others = [p for n, p in model.named_parameters() if n not in hidden]
    optimisers = [
        Muon(hidden.values(), {"lr": _LEARNING_RATE}),
        torch.optim.AdamW(others, _LEARNING_RATE, weight_decay=0, fused=True),
    ]
    saved = [model, averaged, *optimisers]
    done = 0
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip(saved, states, strict=True):
            part.load_state_dict(state)
    # bfloat16 halves the time of a step if the processor supports it, and is many times slower if it must be emulated.
    fast_products = torch.autocast(
        "cpu", torch.bfloat16, enabled=torch.cpu.get_capabilities().get("avx512_bf16", False)
    )
    totals, started = Counter(), time.monotonic()
    for step, arrays in zip(range(done + 1, steps + 1), batches(seed + done), strict=False):
        batch = {name: torch.from_numpy(values) for name, values in arrays.items()}
        if step == 1:  # so that a mismatch shows now, and not after an hour
            check_against_numpy(model, batch["inputs"][0])
        with fast_products:
            logits = model(batch["inputs"])
        parts = losses(logits.float(), batch)
        sum(parts.values()).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0, error_if_nonfinite=True, foreach=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(step / _WARM_UP_STEPS, 1.02 - step / steps)
            with fast_products:
                optimiser.step()
            optimiser.zero_grad()
        if step >= (1 - _AVERAGED_SHARE) * steps:
            averaged.update_parameters(model)
        totals.update({name: value.item() / _REPORT_STEPS for name, value in parts.items()})
        if step % _REPORT_STEPS == 0 and step < steps:  # a run that resumes must have a step left to take
            figures = "  ".join(f"{name} {value:.4f}" for name, value in totals.items())
            print(f"step {step}/{steps}  {time.monotonic() - started:.0f} s  {figures}", flush=True)
            totals.clear()
            torch.save((step, [part.state_dict() for part in saved]), checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
            yield model.arrays()
    check_against_numpy(averaged.module, batch["inputs"][0])
    yield averaged.module.arrays()
