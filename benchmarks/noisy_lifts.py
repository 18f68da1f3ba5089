"""Checks that two children's recordings are kept apart when rain or an engine hides the lift between them.

python benchmarks/noisy_lifts.py --corpus FOLDER

The hearts come from the dev split. The second child is named during the lift, which lasts 3 or 4 s.
"""

import os
import sys
import tempfile
from itertools import product
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import click
import numpy as np

from benchmarks.live_accuracy import labelled_piece
from tests.daemon.noisy_lifts import end_of_the_first_childs_sound_s, engine, rain
from training import corpus

PAIRS = 4  # for each room, level and length of lift


@click.command(help=__doc__)
@corpus.option
def main(folder):
    pieces = [labelled_piece(r) for r in corpus.load(folder, "dev") if r.source == "circor"]
    pieces, rng = [piece for piece in pieces if piece is not None], np.random.default_rng(0)
    tries = late = early = 0
    for room, under_db, lift_s, _ in product((rain, engine), (10, 15, 20), (3, 4), range(PAIRS)):
        hearts = [pieces[index] for index in rng.choice(len(pieces), 2, replace=False)]
        with tempfile.TemporaryDirectory() as kit:
            end_s = end_of_the_first_childs_sound_s(Path(kit), hearts, lift_s, room, under_db, rng)
        print(f"{room.__name__} {under_db} dB under the heart, a lift of {lift_s} s: parted {end_s:.1f} s into it")
        tries += 1
        late += end_s > lift_s + 0.2
        early += end_s < -0.2
    print(f"Of {tries} tries, {late} filed some of the second child under the first, and {early} the other way round.")


if __name__ == "__main__":
    main()
