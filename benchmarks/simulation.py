"""`python -m benchmarks.simulation [RUNS [FIRST_SEED]]`: runs tests/simulation's random days, by default 10,000."""

import sys
import time
from collections import Counter

from tests.simulation import invariants


def main(runs: int = 10_000, first: int = 0) -> int:
    began_s, counts, failures = time.monotonic(), Counter(), 0
    for seed in range(first, first + runs):
        try:
            counts += invariants.run(seed)
        except AssertionError as broken:
            failures += 1
            print(f"seed {seed}: {broken}", flush=True)
    print(f"{runs} runs took {time.monotonic() - began_s:.0f} s, and {failures} broke a promise.")
    print(f"They left {counts.pop('recordings', 0)} recordings. Outcomes that were checked: {dict(counts)}.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
