"""Train the named networks, or all four, and write their weights. This needs the `train` extra and espeak-ng.

Each network gets a file of its own, which is rewritten every 500 steps. If a run is interrupted, give the same command
again, and it continues from the checkpoint in the output folder.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from dataclasses import astuple
from functools import partial
from pathlib import Path

import click
import numpy as np

from appliance.analysis import features, model
from appliance.analysis.ecg import complexes
from appliance.analysis.heart import rhythm
from appliance.analysis.lungs.model import trained_lungs
from training import batches, corpus, ecgs, rhythms
from training.calibration import calibrate
from training.generated import generated
from training.lungs import calibration as lung_calibration
from training.lungs import examples as lung_examples

_STEPS = {"sound": 24_000, "ecg": 8000, "rhythm": 10_000, "lungs": 20_000}
_SIZES = {  # inputs, fine and coarse channels, outputs
    "sound": (features.INPUTS, 48, 96, model.OUTPUTS),
    "ecg": (complexes.INPUTS, 24, 32, model.ECG_OUTPUTS),
    "rhythm": (rhythm.INPUTS, 24, 16, model.RHYTHM_OUTPUTS),
}


@click.command(help=__doc__)
@click.argument("networks", nargs=-1, type=click.Choice(list(_STEPS)))
@corpus.option
@click.option(
    "--steps", type=click.IntRange(min=1), help=f"Default: {', '.join(f'{n} for {k}' for k, n in _STEPS.items())}."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option(
    "--without", multiple=True, metavar="NAME", help="Leave out circor, a, b, e or an ECG record. Repeatable."
)
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the weights.",
)
def main(
    networks: tuple[str, ...], folder: Path, steps: int | None, seed: int, without: tuple[str, ...], output: Path
) -> None:
    leads = corpus.load_leads(folder)
    if unknown := set(without) - {*corpus.HEART_SOURCES, *(lead.name for lead in leads)}:
        raise click.UsageError(f"The corpus has no source or record {min(unknown)}.")
    leads = [lead for lead in leads if lead.name not in without]
    recordings = [r for r in corpus.load(folder, "train") if r.source not in without]
    for_training = [r for r in recordings if not r.held_back]

    from training.fit import fit  # imported late so that --help does not wait for PyTorch
    from training.lungs import model as lung_model
    from training.model import TorchNetwork, frame_losses, losses

    output.mkdir(parents=True, exist_ok=True)
    for name in networks or _STEPS:
        chests = corpus.load_chests(folder, "train") if name in ("sound", "lungs") else None
        if chests == []:
            raise click.ClickException("The corpus has no lung sounds. Build it again with SPRSound's archive.")
        if name == "sound":
            sounds = for_training + [r for r in chests if not r.unclear] + generated(seed)
            stream, loss = partial(batches.batches, leads, sounds), losses
        elif name == "lungs":
            stream, loss = partial(lung_examples.batches, recordings + chests + generated(seed)[::4]), lung_model.losses
        else:
            source = ecgs if name == "ecg" else rhythms
            stream, loss = partial(source.batches, leads, for_training), frame_losses
        build = partial(TorchNetwork, *_SIZES[name]) if name in _SIZES else lung_model.LungNetwork
        path, step_count = output / f"{name}.npz", steps or _STEPS[name]
        checkpoint = output / ("-".join([name, str(step_count), str(seed), *without]) + ".checkpoint")
        for weights in fit(build, stream, loss, step_count, seed, checkpoint):
            np.savez(path, **weights)
        if name == "sound":
            calibration = calibrate(model.trained(output), [r for r in recordings if r.held_back])
            np.savez(path, **weights, calibration=astuple(calibration))
        elif name == "lungs":
            thresholds = lung_calibration.calibrate(trained_lungs(output), corpus.load_chests(folder, "dev"))
            np.savez(path, **weights, calibration=thresholds)
        checkpoint.unlink(missing_ok=True)
        click.echo(f"Wrote {path}")


if __name__ == "__main__":
    main(prog_name="python -m training")
