from pathlib import Path

import click

from appliance.cli._options import config_option, daemon_socket
from appliance.cli._output import echo_text
from appliance.cli.status import rows
from appliance.constants import AGE_GROUPS, BANDS_HZ, MAX_VOLUME, MODE_BANDS_HZ
from appliance.control_client import ask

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
}
_SHOWN = {
    "band": "Band",
    "mode": "Band",
    "volume": "Volume",
    "patient": "Patient",
    "age": "Age group",
    "examine": "Patient",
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

    record and stop exit 1 if the disk does not take the sound.
    """
    value = " ".join(words) or ("next" if action in ("band", "mode") else "")
    allowed = _VALUES[action]
    if allowed is not None and value.lower() not in (allowed or ("",)):
        raise click.UsageError(f"{action} takes {'one of ' + ', '.join(allowed) if allowed else 'no value'}.")
    label = _SHOWN.get(action, "State")
    status = ask(daemon_socket(config_file), action, value)
    if action == "patient" and status["recording"]:
        echo_text(f"Recording {status['recording']} stays with the patient before. The next is the new patient's.")
    else:
        echo_text(f"{label}: {dict(rows(status))[label]}")
