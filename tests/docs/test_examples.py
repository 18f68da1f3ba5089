"""Runs the manual's examples as a reader would: each page's from top to bottom, in an empty folder.

A block that cannot run here has a comment such as `<!-- needs: a kit -->` on the line above it. For those, the test
only checks that each `stetho` command and option exists.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import click
import pytest

from appliance.cli import main as stetho
from tests.docs.pages import PAGES, README, text_of

BLOCK = re.compile(
    r"(?P<needs><!-- needs: [^>]* -->\n)?(?P<indent> *)```(?P<language>\w+)\n(?P<code>.*?\n) *```", re.DOTALL
)
INTERPRETERS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}


class Example(NamedTuple):
    language: str
    code: str
    runs_here: bool


def examples(page):
    found = []
    for block in BLOCK.finditer(text_of(page)):
        code = re.sub(f"^{block['indent']}", "", block["code"], flags=re.MULTILINE)
        found.append(Example(block["language"], code, block["language"] in INTERPRETERS and not block["needs"]))
    return found


def runnable(page):
    return [example for example in examples(page) if example.runs_here]


def options_of(command):
    context = click.Context(command, parent=click.Context(stetho, **stetho.context_settings))
    return {name for option in command.get_params(context) for name in (*option.opts, *option.secondary_opts)}


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_the_examples_run_in_order_in_an_empty_folder(page, tmp_path):
    (folder := tmp_path / "empty").mkdir()
    programs = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": programs, "HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}
    python_so_far = ""
    for example in runnable(page):
        assert "sudo " not in example.code, "say above this block that it needs root"
        code = example.code
        if example.language == "python":  # a reader types a page's Python into one interpreter
            python_so_far += code
            code = python_so_far
        command = [*INTERPRETERS[example.language], code]
        done = subprocess.run(command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
        assert done.returncode == 0, f"{example.code}\n{done.stderr.decode()}"


def test_the_readme_analyses_a_sound_that_it_has_made():
    code = "".join(example.code for example in runnable(README))
    assert code.index("stetho generate") < code.index("stetho analyze") < code.index("stetho report")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_and_option_in_an_example_exists(page):
    code = "".join(example.code for example in examples(page) if example.language in ("sh", "bat"))
    unknown = []
    for name, arguments in re.findall(r"(?:^|sudo |\| )stetho ([a-z]+)([^#|>&\n]*)", code, re.MULTILINE):
        command = stetho.get_command(click.Context(stetho), name)
        assert command, f"stetho has no command {name}"
        used = re.findall(r" (--?[a-z][\w-]*)", arguments)
        unknown += [f"stetho {name} {option}" for option in used if option not in options_of(command)]
    assert unknown == []
