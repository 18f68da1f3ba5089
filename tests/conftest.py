import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from appliance import system

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores SIGINT and passes that on, which would break the tests that interrupt a command.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

# These cannot even be imported on Windows, since they test the commands that need Unix.
collect_ignore = [] if system.IS_UNIX else ["cli/test_demo.py", "cli/test_playing.py", "demo"]


def pytest_runtest_setup(item):
    if not system.IS_UNIX and (mark := item.get_closest_marker("unix")):
        pytest.skip(f"needs Unix for {mark.args[0]}")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "corpus").is_dir():
        give_up = pytest.fail if os.environ.get("STETHO_NEEDS_CORPUS") else pytest.skip
        give_up("needs the real recordings in ../shared")
    return folder


@pytest.fixture(scope="session")
def corpus_folder(request):
    """The labelled corpus: the one that STETHO_CORPUS names, or else the one beside the checkout."""
    named = os.environ.get("STETHO_CORPUS")
    return Path(named) if named else request.getfixturevalue("shared") / "corpus"
