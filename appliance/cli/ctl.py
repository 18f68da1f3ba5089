from pathlib import Path

import click

from appliance.cli._options import config_option, daemon_socket
from appliance.cli._output import echo_text
from appliance.cli.status import rows
from appliance.constants import AGE_GROUPS, BANDS_HZ, MAX_VOLUME, MODE_BANDS_HZ
from appliance.control_client import ask
from appliance.errors import StethoError
from appliance.text.plain import printable

_VALUES = {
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
_SHOWN = {
    "band": "Band",
    "mode": "Band",
    "volume": "Volume",
    "patient": "Patient",
    "age": "Age group",
    "examine": "Patient",
    "recheck": "Patient",
}


@click.command("ctl", context_settings={"ignore_unknown_options": True})  # a label may begin with a dash
@click.argument("action", type=click.Choice(list(_VALUES), case_sensitive=False), metavar="ACTION")
@click.argument("words", nargs=-1, metavar="[VALUE]")
@config_option
def command(action: str, words: tuple[str, ...], config_file: Path | None) -> None:
    """Steer the running daemon.

    \b
    record        start a recording, which includes up to 10 s of this contact
    stop          stop it
    band [HZ]     120, 240, 500, 1000 or 2000; or the next one
    mode [NAME]   bell, diaphragm, heart, lung or wide; or the next one
    volume N      0 to 15, up or down
    mark [NOTE]   mark this moment in the recording
    patient [LABEL]   name the next patient
    age GROUP     the current patient's age group, as for analyze; or none
    examine       begin a guided examination, which needs no button
    rested NUMBER     measure this resting patient's heart rate again
    refer         flag the current patient, whatever the kit heard
    recheck       the current patient is the one who had this label before
    class-list FILE   load a CSV file with the columns label, age and group; or none

    record, stop, refer, recheck and class-list exit 1 if the disk does not take it.
    """
    value = " ".join(words) or ("next" if action in ("band", "mode") else "")
    allowed = _VALUES[action]
    if allowed is not None and value.lower() not in (allowed or ("",)):
        raise click.UsageError(f"{action} takes {'one of ' + ', '.join(allowed) if allowed else 'no value'}.")
    if action in ("rested", "class-list") and not value:
        raise click.UsageError(f"{action} takes {'a number' if action == 'rested' else 'a file, or none'}.")
    sent = _class_list_file(Path(value)) if action == "class-list" and value != "none" else value
    status = ask(daemon_socket(config_file), action, sent)
    shown, label = dict(rows(status)), _SHOWN.get(action, "State")
    if action == "refer":
        echo_text(f"Patient {status['referred']} is flagged on the examiner's judgement.")
    elif action == "class-list":
        echo_text(f"Class list: {shown.get('Class list', 'none')}")
    elif action == "patient" and status["recording"]:
        echo_text(f"Recording {status['recording']} stays with the patient before. The next is the new patient's.")
    else:
        echo_text(f"{label}: {shown[label]}")
    if action == "patient" and "Seen" in shown:
        echo_text(f"Seen {shown['Seen']}")


def _class_list_file(path: Path) -> dict[str, str]:
    """The daemon may not read the user's files, so it is sent the text."""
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
