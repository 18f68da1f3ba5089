"""`python -m benchmarks.screening FOLDER [CHILDREN]`: examines sixty simulated children, and exports them to FOLDER."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from pathlib import Path

import numpy as np

from appliance.export.copying import export
from tests.daemon import screening
from tests.recordings.stored import visits
from tests.ui.screen.scenes import enlarged


def main(folder: Path, count: int) -> int:
    folder.mkdir(parents=True)
    children = screening.children(count)
    pictures = [np.pad(picture, 3) for picture in screening.examine(folder, children)]
    pictures += [np.zeros_like(pictures[0])] * (-count % 6)
    enlarged(np.block([pictures[at : at + 6] for at in range(0, count, 6)]), 2).save(folder / "outcomes.png")
    found = visits(folder / "data")
    wrong = 0
    for child, visit in zip(children, found, strict=True):
        verdict = visit.assessment
        if verdict.flags != child.flags or verdict.outcome == "incomplete":
            wrong += 1
            print(f"Patient {visit.patient.number}, {child}: {verdict.outcome} {verdict.flags}")
    print(f"{count - wrong} of {count} outcomes are right. Open {export(folder / 'data', folder / 'stick').index}")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 60))
