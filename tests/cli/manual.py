"""`python -m tests.cli.manual` writes the man page and the shell completion scripts from the commands' own help."""

import inspect
from pathlib import Path

import click
from click.shell_completion import get_completion_class

from appliance import DISCLAIMER, __version__
from appliance.cli import main

SHARE = Path(__file__).parents[2] / "share"
MAN_PAGE = SHARE / "man" / "man1" / "stetho.1"
COMPLETIONS = {
    "bash": SHARE / "bash-completion" / "completions" / "stetho",
    "zsh": SHARE / "zsh" / "site-functions" / "_stetho",
    "fish": SHARE / "fish" / "vendor_completions.d" / "stetho.fish",
}


_LAST_SECTIONS = """\
.SH EXIT STATUS
.TP
0
The command succeeded.
.TP
1
A file could not be processed, or a check failed.
.TP
2
The command line was wrong.
.SH FILES
.TP
/etc/stetho/stetho.toml, /boot/firmware/stetho.toml
The configuration. Settings in the second file take precedence.
.TP
/var/lib/stetho
The kit's recordings.
.TP
~/.local/share/stetho
The demo's recordings.
"""


def _roff(text):
    """Escapes text for roff, in which a line that begins with a dot or an apostrophe is a command."""
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("`", "")
    return "\n".join(rf"\&{line}" if line.startswith((".", "'")) else line for line in text.splitlines())


def _paragraphs(text):
    """Yields a help text as roff. As in click, a paragraph that begins with a backspace keeps its line breaks."""
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        yield ".PP"
        if paragraph.startswith("\b"):
            yield from (".nf", _roff(paragraph.removeprefix("\b\n")), ".fi")
        else:
            yield _roff(paragraph)


def _command_section(root, name):
    command = main.get_command(root, name)
    context = click.Context(command, root, name)
    usage = " ".join(["stetho", name, *command.collect_usage_pieces(context)])
    _, *description = _paragraphs(command.help)  # a heading needs no .PP after it
    lines = [f'.SS "{_roff(usage)}"', *description]
    for parameter in command.params:
        if isinstance(parameter, click.Option) and (record := parameter.get_help_record(context)):
            flags, meaning = record
            lines += [".TP", rf"\fB{_roff(flags)}\fR", _roff(" ".join(meaning.split()))]
    if command.epilog:
        lines += _paragraphs(command.epilog)
    return lines


def man_page():
    root = click.Context(main, info_name="stetho")
    _, *description = _paragraphs(main.help)
    lines = [f'.TH STETHO 1 "" "stetho {__version__}"', ".nh", ".ad l"]  # no hyphenation, which would split flags
    lines += [".SH NAME", r"stetho \- a digital stethoscope"]
    lines += [".SH SYNOPSIS", r"\fBstetho\fR \fICOMMAND\fR [\fIOPTIONS\fR]"]
    lines += [".SH DESCRIPTION", *description, ".PP", DISCLAIMER, ".SH COMMANDS"]
    for name in main.list_commands(root):
        lines += _command_section(root, name)
    return "\n".join([*lines, _LAST_SECTIONS])


def refresh():
    texts = {
        path: get_completion_class(shell)(main, {}, "stetho", "_STETHO_COMPLETE").source()
        for shell, path in COMPLETIONS.items()
    }
    for path, text in (texts | {MAN_PAGE: man_page()}).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


if __name__ == "__main__":
    refresh()
