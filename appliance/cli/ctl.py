"""`stetho ctl`: sends one action to the running daemon through its control socket."""

from pathlib import Path

import click

from appliance.cli._options import config_option, daemon_socket
from appliance.cli._output import echo_text
from appliance.cli.status import rows
from appliance.constants import AGE_GROUPS, BANDS_HZ, MAX_VOLUME, MODE_BANDS_HZ
from appliance.control_client import ask
from appliance.errors import StethoError
from appliance.text.plain import printable

# The values that each action accepts. An empty tuple means that it takes no value, and None that it takes free text.
_ALLOWED_VALUES = {
    "record": (),
    "stop": (),
    "band": (*map(str, BANDS_HZ), "next"),
    "mode": (*MODE_BANDS_HZ, "next"),
    "volume": (*map(str, range(MAX_VOLUME + 1)), "up", "down"),
    "mark": None,
    "patient": None,
    "age": (*AGE_GROUPS, "none"),
    "examine": (),
    "rested": None,
    "refer": (),
    "recheck": (),
    "class-list": None,
}
_STATUS_ROW_TO_PRINT = {
    "band": "Band",
    "mode": "Band",
    "volume": "Volume",
    "patient": "Patient",
    "age": "Age group",
    "examine": "Patient",
    "recheck": "Patient",
}


@click.command("ctl", context_settings={"ignore_unknown_options": True})  # a label may begin with a dash
@click.argument("action", type=click.Choice(list(_ALLOWED_VALUES), case_sensitive=False), metavar="ACTION")
@click.argument("words", nargs=-1, metavar="[VALUE]")
@config_option
def command(action: str, words: tuple[str, ...], config_file: Path | None) -> None:
    """Control the running kit, as its buttons do.

    ACTION is one of these:

    \b
    record           Start a recording. It includes up to 10 s of earlier sound
                     from the same contact.
    stop             Stop the recording.
    band [HZ]        Set the listening band to 120, 240, 500, 1000 or 2000 Hz.
                     With next, or with no value, go to the next band.
    mode [NAME]      Set the mode to bell, diaphragm, heart, lung or wide.
                     With next, or with no value, go to the next mode.
    volume N         Set the volume. N is 0 to 15, up or down.
    mark [NOTE]      Put a mark at this moment in the recording.
    patient [LABEL]  Move on to the next patient, with this label if given.
    age GROUP        Set the current patient's age group to infant, toddler,
                     preschool, school age, adolescent, adult or none.
    examine          Start a guided examination that needs no button presses.
    rested NUMBER    Measure this patient's heart rate again after a rest.
    refer            Flag the current patient, whatever the kit heard.
    recheck          Link the current patient to the earlier visit that has the
                     same label.
    class-list FILE  Load a class list: a CSV file with the column label, and
                     optionally age and group. Give none to close the list.

    The actions record, stop, refer, recheck and class-list exit with status 1 if the change cannot be saved to disk.

    \b
    Examples:
      stetho ctl patient B-204
      stetho ctl record
      stetho ctl mark "after exercise"
    """
    value = " ".join(words) or ("next" if action in ("band", "mode") else "")
    _check_value(action, value)
    sent = _class_list_file(Path(value)) if action == "class-list" and value != "none" else value
    status = ask(daemon_socket(config_file), action, sent)
    shown = dict(rows(status))
    if action == "refer":
        echo_text(f"Patient {status['referred']} is flagged on the examiner's judgement.")
    elif action == "class-list":
        echo_text(f"Class list: {shown.get('Class list', 'none')}")
    elif action == "patient" and status["recording"]:
        echo_text(f"Recording {status['recording']} stays with the patient before. The next is the new patient's.")
    else:
        label = _STATUS_ROW_TO_PRINT.get(action, "State")
        echo_text(f"{label}: {shown[label]}")
    if action == "patient" and "Seen" in shown:
        echo_text(f"Seen {shown['Seen']}")


def _check_value(action: str, value: str) -> None:
    allowed = _ALLOWED_VALUES[action]
    if allowed == () and value:
        raise click.UsageError(f"{action} takes no value.")
    if allowed and value.lower() not in allowed:
        raise click.UsageError(f"{action} takes one of {', '.join(allowed)}.")
    if action == "rested" and not value:
        raise click.UsageError("rested takes a number.")
    if action == "class-list" and not value:
        raise click.UsageError("class-list takes a file, or none.")


def _class_list_file(path: Path) -> dict[str, str]:
    """Reads and checks a class list. Its text is sent to the daemon, which has no permission to read users' files."""
    from appliance.formats.saved_table import read_text
    from appliance.patients import class_list

    try:
        text = read_text(path, class_list.MAX_BYTES)
        listed = class_list.parse(path.name, text)
    except StethoError as error:
        raise StethoError(printable(f"{path}: {error}")) from error
    if not listed.has_ages:
        echo_text(f"{path} gives no ages. Set the age group with `stetho ctl age`.", err=True)
    return {"name": path.name, "text": text}
