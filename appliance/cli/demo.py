"""`stetho demo`: the daemon on the simulated board, in a browser, in a terminal or with no picture."""

import math
import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance import DISCLAIMER
from appliance.cli._demo_log import DemoLog
from appliance.cli._file_options import (
    FileOptions,
    channel_option,
    ecg_channel_option,
    force_rate_option,
    sample_rate_option,
)
from appliance.cli._options import Number, demo_home, demo_socket
from appliance.cli._output import echo_text
from appliance.cli._screenshot import Screenshot
from appliance.cli._signals import stop_event
from appliance.control_client import NotRunningError, ask
from appliance.errors import StethoError
from appliance.generator.cases import CASES, LUNG_CASES, MAX_BPM, MIN_BPM, case_named
from appliance.settings.config import (
    AdcConfig,
    AudioConfig,
    BatteryConfig,
    BoardName,
    Config,
    ControlConfig,
    KitConfig,
    StorageConfig,
    defaults,
)
from appliance.text.plain import printable

if TYPE_CHECKING:
    from appliance.daemon.options import RunOptions
    from appliance.recordings.sources import Source
    from appliance.sim.analog import Chest
    from appliance.ui.state import State

_UNATTENDED_S = 15.0
_LONGEST_S = 4 * 3600
_CASE_S, _CASE_SNR_DB = 30, 30
_FILE = click.Path(path_type=Path, readable=False)


@click.command("demo", epilog=f"The cases: {', '.join(CASES)}.")
@click.option("--browser", is_flag=True, help="Open the device in a web browser, with sound and a patient to examine.")
@click.option("--input", "input_file", type=_FILE, metavar="FILE", help="A sound file or a recording, looped.")
@click.option("--case", metavar="NAME", help="A generated heart or lung.  [default: normal]")
@click.option("--bpm", type=Number(MIN_BPM, MAX_BPM), metavar="N", help="Its rate.  [default: the case's own]")
@channel_option
@ecg_channel_option
@sample_rate_option
@force_rate_option
@click.option("--listen", is_flag=True, help="Take the sound from this computer's microphone or USB stethoscope.")
@click.option(
    "--seconds",
    type=Number(0.1, _LONGEST_S),
    metavar="N",
    help="Record this long from the first sample, and end.  [default with no terminal: 15]",
)
@click.option("--data", type=_FILE, metavar="DIR", help="Where to record.  [default: ~/.local/share/stetho]")
@click.option("--screenshot", type=_FILE, metavar="PNG", help="Save the LCD's last picture, 128 by 64.")
@click.option("--headless", is_flag=True, help="Print the rate as lines, and draw nothing.")
def command(
    browser: bool,
    input_file: Path | None,
    case: str | None,
    bpm: float | None,
    channel: int | None,
    ecg_channel: int | None,
    sample_rate_hz: float | None,
    force_rate: bool,
    listen: bool,
    seconds: float | None,
    data: Path | None,
    screenshot: Path | None,
    headless: bool,
) -> None:
    """Try it with no hardware: the real daemon, on a simulated board."""
    if bool(input_file) + listen + bool(case or bpm) > 1:
        raise click.UsageError("Choose one sound: --input, --listen, or a generated heart with --case and --bpm.")
    if browser and (headless or listen):
        raise click.UsageError("--browser cannot be used with --headless or --listen.")
    try:
        case = case_named(case or "normal")
    except StethoError as error:
        raise click.UsageError(str(error)) from error
    shot = Screenshot(screenshot)
    reading = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    stopping = stop_event()

    from appliance.daemon.options import RunOptions

    in_terminal = not (headless or browser) and sys.stdin.isatty() and sys.stdout.isatty()
    seconds = seconds or (None if in_terminal or browser else _UNATTENDED_S)
    # Only the page has the printed board's power button and headphone socket.
    board: BoardName = "rev-a" if browser else "hand-wired"
    config = replace(
        defaults(board),
        kit=KitConfig("demo", board=board),
        adc=AdcConfig("alsa" if listen else "adc122s021"),
        audio=AudioConfig(mode="lung") if case in LUNG_CASES else AudioConfig(),
        battery=BatteryConfig("max17048"),
        storage=StorageConfig(data or demo_home(), part_minutes=_LONGEST_S / 60),
        control=ControlConfig(demo_socket()),
    )
    source = reading.open_and_warn(input_file) if input_file else None
    log = DemoLog(quiet=in_terminal)
    asked = RunOptions(stopping, seconds, log.log)
    try:
        if browser:
            _run_in_browser(config, asked, shot, source, case, bpm)
        else:
            is_synthetic = source.synthetic if source else not listen
            asked = replace(asked, synthetic_until_s=(lambda: math.inf) if is_synthetic else None)
            chest = _from_file(source) if source else _generated(case, bpm)
            _run_in_terminal(config, asked, shot, chest, log, drawn=in_terminal)
    finally:
        log.sum_up()
    shot.save()
    if log.unsaved:
        raise StethoError(log.unsaved)


def _run_in_terminal(
    config: Config, asked: "RunOptions", shot: Screenshot, chest: "Chest", log: DemoLog, *, drawn: bool
) -> None:
    """Unless the device is `drawn`, its status is printed as lines."""
    from appliance.daemon import boot
    from appliance.sim.board import SimulatedBoard
    from appliance.sim.terminal import Terminal

    with ExitStack() as stack:
        simulated = stack.enter_context(SimulatedBoard(config, chest))
        terminal = stack.enter_context(Terminal(simulated, asked.stopping.set)) if drawn else None

        def on_frame(state: "State") -> None:
            shot.take(simulated.lcd)
            if terminal:
                terminal.update(state, [DISCLAIMER, *log.notes[-2:]])
            else:
                log.tell_status(state, simulated.board.clock.now())

        boot.run(config, simulated.board, replace(asked, on_frame=on_frame))


def _run_in_browser(
    config: Config, asked: "RunOptions", shot: Screenshot, source: "Source | None", case: str, bpm: float | None
) -> None:
    from appliance.daemon import boot
    from appliance.sim.browser import default_browser, patients, server
    from appliance.sim.browser.front import BrowserFront

    patient = patients.of_file(source, printable(source.path.name)) if source else patients.of_case(case, bpm)
    config = _with_own_socket(config)
    with BrowserFront(config, patient, bpm) as front, server.serving(front) as address:
        has_started = False

        def on_frame(state: "State") -> None:
            nonlocal has_started
            front.show(state)
            shot.take(front.simulated.lcd)
            if not has_started:
                has_started = True
                echo_text(f"The demo is at {address}")
                echo_text(f"Press Ctrl-C here to end it. {DISCLAIMER}")
                default_browser.open_page(address)

        asked = replace(asked, on_frame=on_frame, synthetic_until_s=front.room.synthetic_until_s)
        while True:
            is_switched_off = boot.run(config, front.simulated.board, asked)
            if asked.seconds or not is_switched_off or not front.await_power_button(asked.stopping):
                break


def _with_own_socket(config: Config) -> Config:
    """The stick talks to its kit through the control socket, which another demo may hold."""
    socket = config.control.socket
    try:
        ask(socket, "status")
    except NotRunningError:
        return config
    except StethoError:
        pass
    return replace(config, control=ControlConfig(socket.with_name(f"{socket.name}-{os.getpid()}")))


def _from_file(source: "Source") -> "Chest":
    from appliance.recordings.sources import whole_clip
    from appliance.sim.analog import Chest

    clip = whole_clip(source)
    return Chest(clip.sound, clip.rate_hz, clip.ecg, clip.ecg_rate_hz).levelled()


def _generated(case: str, bpm: float | None) -> "Chest":
    from appliance.generator.heart import generate
    from appliance.sim.analog import Chest

    heart = generate(case, bpm=bpm, seconds=_CASE_S, snr_db=_CASE_SNR_DB)
    return Chest(heart.sound, heart.rate_hz, heart.ecg).levelled()
