import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.manual import COMPLETIONS, MAN_PAGE, man_page


def test_the_man_page_says_what_the_commands_help_does():
    def words(text):
        return [line for line in text.splitlines() if not line.startswith(".SS")]  # click's versions spell usage apart

    assert words(MAN_PAGE.read_text()) == words(man_page()), "run `make manual`"


@pytest.mark.parametrize(
    ("typed", "offered"), [("stetho rea", "reanalyze"), ("stetho ctl exa", "examine"), ("stetho list --js", "--json")]
)
@pytest.mark.unix("bash")
def test_bash_completes_commands_actions_and_options(typed, offered):
    line = f"COMP_WORDS=({typed}) COMP_CWORD={typed.count(' ')}"
    script = f'. {COMPLETIONS["bash"]}; {line}; _stetho_completion stetho; echo "${{COMPREPLY[@]}}"'
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert done.stdout.split() == [offered]
