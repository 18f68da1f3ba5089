import os
import subprocess
import sys
from pathlib import Path

import click
import pytest

from appliance.cli import main
from tests.cli.invoking import stetho
from tests.cli.manual import COMPLETIONS, MAN_PAGE, man_page


def test_the_man_page_says_what_the_commands_help_does():
    def without_usage(text):  # the usage lines differ between versions of click
        return [line for line in text.splitlines() if not line.startswith(".SS")]

    assert without_usage(MAN_PAGE.read_text()) == without_usage(man_page()), "run `make manual`"


def test_every_option_has_help_and_no_summary_is_cut_short():
    root = click.Context(main)
    commands = [main.get_command(root, name) for name in main.list_commands(root)]
    options = [option for command in commands for option in command.params if isinstance(option, click.Option)]
    assert options
    assert [option.name for option in options if not option.help] == []
    assert "..." not in stetho("--help").stdout.partition("Commands:")[2]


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
