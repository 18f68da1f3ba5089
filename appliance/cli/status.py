"""`stetho status`: prints the running daemon's status."""

import json
from pathlib import Path
from typing import Any

import click

from appliance.cli._options import config_option, daemon_socket
from appliance.cli._output import echo_text
from appliance.control_client import ask
from appliance.text.lungs import CRACKLES_CAUTION


@click.command("status")
@click.option("--json", "as_json", is_flag=True, help="Print the status as one JSON object.")
@config_option
def command(as_json: bool, config_file: Path | None) -> None:
    """Show what the running kit is doing.

    This prints the heart rate, the findings, the patient, the settings, the battery and any problems. It works on a kit
    and with a running `stetho demo`.
    """
    status = ask(daemon_socket(config_file), "status")
    if as_json:
        click.echo(json.dumps(status))
        return
    troubles = {
        name.replace("_", " "): count for name, count in status["counters"].items() if count and name != "samples"
    }
    for label, text in rows(status):
        echo_text(f"{label:<11}{text}")
    for message in status["problems"].values():
        echo_text(f"{'Problem':<11}{message}")
    if troubles:
        echo_text(f"{'Counted':<11}" + ", ".join(f"{name}: {count}" for name, count in troubles.items()))


def patient_cell(name: str | None, number: int | None, kit_id: str | None) -> str:
    """A patient as tables show one: the number, the kit's code and any label, such as `7-BKXT (Ana)`."""
    if number is None:
        return name or ""
    full_number = f"{number}-{kit_id}" if kit_id else str(number)
    return full_number if name == str(number) else f"{full_number} ({name})"


def rows(status: dict[str, Any]) -> list[tuple[str, str]]:
    """The status as (label, text) rows. Rows with nothing to show are left out."""
    number, crackles = status["recording"], status.get("crackles")
    seen_before, class_list = status.get("seen_before"), status.get("class_list")
    found = [
        ("State", status["state"] + ("" if number is None else f" {number:06}")),
        ("Rate", _rate(status)),
        ("Murmur", status.get("murmur")),
        ("Wheeze", status.get("wheeze")),
        ("Crackles", f"present. {CRACKLES_CAUTION()}" if crackles == "present" else crackles),
        ("Patient", patient_cell(status.get("patient"), status.get("patient_number"), status.get("kit_id"))),
        ("Seen", seen_before and _seen_before(seen_before)),
        ("Age group", status.get("age_group") or "not given"),
        ("Class list", class_list and _class_list(class_list)),
        ("Resting", ", ".join(map(str, status.get("resting", ())))),
        ("Site", status.get("site")),
        ("Quality", None if status["quality"] is None else f"{status['quality']} of 100"),
        ("Band", f"{status['band_hz']} Hz" + (f", {status['mode']} mode" if status["mode"] else "")),
        ("Volume", str(status["volume"])),
        ("Battery", _battery(status["battery_percent"], status.get("battery_hours_left"))),
    ]
    return [(label, text) for label, text in found if text]


def _rate(status: dict[str, Any]) -> str:
    if status["heart_rate_bpm"] is None:
        return f"none ({status['reason']})"
    return f"{status['heart_rate_bpm']:.0f} bpm" + (", irregular" if status["irregular"] else "")


def _battery(percent: int | None, hours_left: float | None) -> str | None:
    if percent is None:
        return None
    return f"{percent}%" if hours_left is None else f"{percent}%, about {hours_left:.1f} hours left"


def _class_list(listed: dict[str, Any]) -> str:
    return f"{listed['seen']} of {listed['total']} seen" + (f", next {listed['next']}" if listed["next"] else "")


def _seen_before(before: dict[str, Any]) -> str:
    day = f" on {before['started'][:10]}" if before["started"] else ""
    flags = f" ({', '.join(before['flags'])})" if before["flags"] else ""
    found = f": {before['outcome']}{flags}" if before["outcome"] else ""
    link = "This is a recheck." if before["linked"] else "If it is the same child, run `stetho ctl recheck`."
    return f"before as patient {before['patient_number']}{day}{found}. {link}"
