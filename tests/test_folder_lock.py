import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from appliance import folder_lock

HOLD = """
import pathlib, sys
from appliance import folder_lock
with folder_lock.locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def test_lock_keeps_others_out_until_its_process_is_killed_and_leaves_no_file(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], cwd=Path(__file__).parents[1], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(TimeoutError), folder_lock.locked(tmp_path / ".." / tmp_path.name, wait=False):
            pass
        threading.Timer(0.05, holder.kill).start()
        with folder_lock.locked(tmp_path):
            assert holder.wait(5) != 0
            assert list(tmp_path.iterdir()) == []


@pytest.mark.unix("flock")
def test_lock_excludes_the_flock_of_earlier_releases(tmp_path):
    import fcntl

    descriptor = os.open(tmp_path, os.O_RDONLY)
    with folder_lock.locked(tmp_path), pytest.raises(BlockingIOError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    os.close(descriptor)


@pytest.mark.unix("the daemon")
def test_daemon_starts_its_sampler_without_the_lock_library():
    script = "import sys, appliance.cli.run, appliance.daemon.boot; sys.exit('filelock' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1], check=False).returncode == 0
