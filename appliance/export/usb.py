"""The unprivileged steps of a USB export.

deploy/usb-export runs each step as the user stetho, and mounts and unmounts the stick between the steps.
"""

import contextlib
import sys
from pathlib import Path
from typing import Any

import click

from appliance.clock import Clock, MonotonicClock
from appliance.control_client import ask
from appliance.errors import StethoError
from appliance.export import usb_class_list
from appliance.export.destination import DestinationError
from appliance.recordings import catalog, on_stick
from appliance.recordings.receipt import STICK_FOLDER
from appliance.recordings.recording import folders
from appliance.settings import config, saved_settings
from appliance.text import screens as words
from appliance.text.phrase import using_language

_POLL_S = 0.25
_DAEMON_DOWN_S = 15.0  # long enough for a daemon that is only restarting to come back


def tell(settings: config.Config, stage: str, **details: Any) -> dict[str, Any] | None:
    """Ask the daemon to show a stage of the export, and return its reply.

    Returns None if the daemon is down. That is not an error, because the recordings must still be exportable.
    """
    with contextlib.suppress(StethoError):
        return ask(settings.control.socket, "usb", {"stage": stage, **details})
    return None


def agreed(settings: config.Config, clock: Clock = MonotonicClock()) -> bool:  # noqa: B008 (it is immutable)
    """Return whether to copy, asking the user if the configuration says so.

    It waits indefinitely for a button, because pulling the stick out ends the process. If the daemon is down, plugging
    in the stick counts as agreement.
    """
    if settings.usb.export != "ask":
        return settings.usb.export == "always"
    answered_s = clock.now()
    while clock.now() - answered_s < _DAEMON_DOWN_S:
        if reply := tell(settings, "offer"):
            if reply.get("answer") is not None:
                return bool(reply["answer"])
            answered_s = clock.now()
        clock.sleep(_POLL_S)
    return True


def copy(settings: config.Config, stick: Path) -> int:
    """Copy what the stick lacks, and return how many recordings were copied. Error messages fit on the LCD."""
    on_stick.forget(settings.storage.directory)
    tell(settings, "copying", done=0, total=0)
    from appliance.export.copying import export  # a slow import, so the screen is updated first

    def progress(done: int, total: int) -> None:
        tell(settings, "copying", done=done, total=total)

    if (stick / STICK_FOLDER).is_symlink() or (stick / STICK_FOLDER).is_file():
        raise StethoError(words.STICK_HAS_FILE(name=STICK_FOLDER))
    directory = settings.storage.directory
    if remark := usb_class_list.load(stick, directory):
        tell(settings, "class list", message=remark)
    stamps = {int(folder.name): catalog.stamp(folder) for folder in folders(directory)}
    try:
        summary = export(directory, stick / STICK_FOLDER, progress=progress)
    except DestinationError as error:
        print(error, file=sys.stderr)
        raise StethoError(words.STICK_FAULTS[error.cause]()) from error
    on_stick.note(directory, {number: stamps[number] for number in summary.verified if number in stamps})
    for line in (*summary.warnings, *summary.failures):
        print(line, file=sys.stderr)
    if summary.failures:
        raise StethoError(words.PARTLY_COPIED(copied=summary.copied, failed=len(summary.failures)))
    return summary.copied


@click.command()
@click.argument("step", type=click.Choice(["offer", "copy", "forget", "done", "failed", "removed"]))
@click.argument("argument", default="")
def main(step: str, argument: str) -> None:
    """Run one STEP. Standard output carries the count, or the reason for failing, to the next one."""
    try:
        settings, mistake = config.in_force(None)
        if step == "offer":
            # Refuse if the configuration is faulty and no daemon can ask the user. The faulty line may forbid exports.
            if mistake and tell(settings, "offer") is None:
                raise StethoError(mistake)
            sys.exit(0 if agreed(settings) else 1)
        elif step == "copy":
            with using_language(saved_settings.recall(settings).language):
                print(copy(settings, Path(argument)))
        elif step == "forget":
            on_stick.forget(settings.storage.directory)
        elif step == "done":
            print(f"Copied {argument} recordings. The stick is safe to remove.")
            tell(settings, step, done=int(argument), total=int(argument))
        elif step == "failed":
            print(argument)
            tell(settings, step, message=argument)
        else:
            tell(settings, step)
    except StethoError as error:
        print(error)
        sys.exit(1)


if __name__ == "__main__":
    main()
