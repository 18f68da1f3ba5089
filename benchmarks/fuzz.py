"""Corrupts a file of each format that stetho parses itself. Each copy must be read, or refused with a clear error.

    python benchmarks/fuzz.py [COPIES]    # of each file; 2000 unless given

A copy that raises anything else ends the run, and is left in the folder that is named.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.formats.fuzzing import fuzz, seeds


def main():
    copies, folder = int(sys.argv[1]) if sys.argv[1:] else 2000, Path(tempfile.mkdtemp(prefix="stetho-fuzz-"))
    print(f"In {folder}")
    for path in seeds(folder):
        read, slowest_s, last_s = 0, 0.0, time.process_time()
        for was_read in fuzz(path, range(copies)):
            now_s = time.process_time()
            read += was_read
            slowest_s, last_s = max(slowest_s, now_s - last_s), now_s
        print(f"{path.name}: {read} read, {copies - read} refused; the slowest took {slowest_s:.2f} s", flush=True)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
