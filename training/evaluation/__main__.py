"""Run the named tasks, or all of them. Print each figure's name, value, 95% interval and number of subjects."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import click

from appliance.analysis.findings import METHODS
from appliance.analysis.lungs.model import trained_lungs
from appliance.analysis.model import WEIGHTS_FOLDER, trained
from appliance.errors import StethoError
from training import corpus
from training.evaluation import beats, fast, lungs, misleading, murmurs, rhythm, variability
from training.evaluation.evaluator import Evaluator

TASKS = {
    task.__name__: task
    for task in (
        *(beats.sounds, beats.harsh, beats.ecg, beats.rate, beats.noheart, fast.fast),
        *(murmurs.murmur, murmurs.phase, murmurs.strangers, murmurs.exam, murmurs.distortion, misleading.misleading),
        *(rhythm.rhythm, rhythm.heard_rhythm, variability.variability),
        *(lungs.lungs, lungs.lung_round, lungs.not_lungs, lungs.lung_hardware, lungs.lung_live),
    )
}


@click.command(help=__doc__)
@click.argument("tasks", nargs=-1, type=click.Choice(list(TASKS)))
@corpus.option
@click.option("--split", type=click.Choice(("dev", "trial", "test", "train")), default="dev", show_default=True)
@click.option("--weights", type=click.Path(exists=True, file_okay=False, path_type=Path), default=WEIGHTS_FOLDER)
@click.option("--method", type=click.Choice(METHODS), default="model", show_default=True)
def main(tasks: tuple[str, ...], folder: Path, split: str, weights: Path, method: str) -> None:
    _check_sets(folder)
    evaluator = Evaluator(folder, corpus.load(folder, split), trained(weights), method, trained_lungs(weights))
    try:
        empty = [task for task in tasks or TASKS if not _print_figures(task, evaluator)]
    except (StethoError, OSError) as error:
        raise click.ClickException(str(error)) from error
    if empty:
        message = f"The split {split} has no recordings for: {', '.join(empty)}."
        if tasks or len(empty) == len(TASKS):
            raise click.ClickException(message)
        click.echo(message, err=True)


def _check_sets(folder: Path) -> None:
    """Warn about sets that no task scores, since they would otherwise be skipped silently."""
    present = corpus.sets_in(folder)
    if unknown := sorted(present - set(corpus.SETS)):
        message = (
            f"The corpus has sets that no task knows: {', '.join(unknown)}. The tasks know {', '.join(corpus.SETS)}. "
            "Score your own recordings with `stetho evaluate`."
        )
        if len(unknown) == len(present):
            raise click.ClickException(message)
        click.echo(message, err=True)


def _print_figures(task: str, evaluator: Evaluator) -> int:
    """Print one task's figures, and return their number."""
    estimates = {figure.name: estimate for figure in TASKS[task](evaluator) if (estimate := figure.estimate())}
    for name, estimate in estimates.items():
        interval = "no interval" if estimate.low is None else f"{estimate.low:.4f} to {estimate.high:.4f}"
        click.echo(f"{f'{task}.{name}':40} {estimate.value:.4f}  {interval}  {estimate.subjects:4}")
    return len(estimates)


if __name__ == "__main__":
    main(prog_name="python -m training.evaluation")
