"""Simulates a headless run of 24 hours, with a fault every ten minutes: python -m benchmarks.day [HOURS]"""

import resource
import sys
import tempfile
from pathlib import Path

from tests.daemon import endurance


def main():
    hours = float(sys.argv[1]) if len(sys.argv) > 1 else 24
    with tempfile.TemporaryDirectory() as folder:
        ledger, injected, sampled = endurance.run(Path(folder), 3600 * hours, fault_every_s=600)
    print(f"{hours:g} hours and {injected.total()} faults")
    print(f"{sampled} samples came in, and {ledger.position} were stored in {ledger.recordings} recordings")
    for cause, count in ledger.filler.most_common():
        print(f"  marked as a gap ({cause}): {count / 8000:.1f} s")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")
    sys.exit("\n".join(endurance.unaccounted(ledger, injected, sampled)) or None)


if __name__ == "__main__":
    main()
