"""`stetho demo`: runs the daemon on the simulated board, shown in a browser, in a terminal or as lines of text."""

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
from appliance.cli._options import NumberRange, demo_home, demo_socket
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
    from appliance.recordings.sources import SoundSource
    from appliance.sim.analog import Chest
    from appliance.ui.state import State

_UNATTENDED_S = 15.0  # the default for --seconds when the kit is not shown
_LONGEST_S = 4 * 3600
_CASE_S, _CASE_SNR_DB = 30, 30  # the length of a generated case's loop, and how far its room noise is below it
_FILE = click.Path(path_type=Path, readable=False)


@click.command("demo", epilog=f"The cases are: {', '.join(CASES)}.")
@click.option("--browser", is_flag=True, help="Show the kit in a web browser, with sound and a patient to examine.")
@click.option("--input", "input_file", type=_FILE, metavar="FILE", help="Play this sound file or recording in a loop.")
@click.option("--case", metavar="NAME", help="Play this generated heart or lung sound.  [default: normal]")
@click.option(
    "--bpm",
    type=NumberRange(MIN_BPM, MAX_BPM),
    metavar="N",
    help="The case's heart rate in beats per minute.  [default: depends on the case]",
)
@channel_option
@ecg_channel_option
@sample_rate_option
@force_rate_option
@click.option("--listen", is_flag=True, help="Take the sound from this computer's microphone or USB stethoscope.")
@click.option(
    "--seconds",
    type=NumberRange(0.1, _LONGEST_S),
    metavar="N",
    help="Record for N seconds from the start, and then exit.  [default: 15 if the kit is not shown, else no limit]",
)
@click.option(
    "--data", type=_FILE, metavar="DIR", help="The folder for the recordings.  [default: ~/.local/share/stetho]"
)
@click.option("--screenshot", type=_FILE, metavar="PNG", help="On exit, save the screen as a PNG of 128 by 64 pixels.")
@click.option("--headless", is_flag=True, help="Do not show the kit. Print a line of status every second.")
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
    """Try stetho without hardware, on a simulated kit.

    The demo runs the same software as a real kit. It draws the kit in the terminal, or in a web page with --browser.
    Press Ctrl-C to end it.

    \b
    Examples:
      stetho demo --browser
      stetho demo --case aortic-stenosis --headless --seconds 20
    """
    if bool(input_file) + listen + bool(case or bpm) > 1:
        raise click.UsageError("Choose one sound: --input, --listen, or a generated heart with --case and --bpm.")
    if browser and (headless or listen):
        raise click.UsageError("--browser cannot be used with --headless or --listen.")
    try:
        case = case_named(case or "normal")
    except StethoError as error:
        raise click.UsageError(str(error)) from error
    lcd_capture = Screenshot(screenshot)
    file_options = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    stopping = stop_event()

    from appliance.daemon.options import RunOptions

    in_terminal = not (headless or browser) and sys.stdin.isatty() and sys.stdout.isatty()
    seconds = seconds or (None if in_terminal or browser else _UNATTENDED_S)
    # Only the web page shows the printed board's power button and headphone socket.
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
    source = file_options.open_and_warn(input_file) if input_file else None
    log = DemoLog(quiet=in_terminal)
    run_options = RunOptions(stopping, seconds, log.log)
    try:
        if browser:
            _run_in_browser(config, run_options, lcd_capture, source, case, bpm)
        else:
            is_synthetic = source.synthetic if source else not listen
            run_options = replace(run_options, synthetic_until_s=(lambda: math.inf) if is_synthetic else None)
            chest = _chest_from_file(source) if source else _generated_chest(case, bpm)
            _run_in_terminal(config, run_options, lcd_capture, chest, log, drawn=in_terminal)
    finally:
        log.print_deferred()
    lcd_capture.save()
    if log.disk_problem:
        raise StethoError(log.disk_problem)


def _run_in_terminal(
    config: Config, run_options: "RunOptions", lcd_capture: Screenshot, chest: "Chest", log: DemoLog, *, drawn: bool
) -> None:
    """Runs the daemon, and draws the kit in the terminal if `drawn`. Otherwise it prints lines of status."""
    from appliance.daemon import boot
    from appliance.sim.board import SimulatedBoard
    from appliance.sim.terminal import Terminal

    with ExitStack() as stack:
        simulated = stack.enter_context(SimulatedBoard(config, chest))
        terminal = stack.enter_context(Terminal(simulated, run_options.stopping.set)) if drawn else None

        def on_frame(state: "State") -> None:
            lcd_capture.take(simulated.lcd)
            if terminal:
                terminal.update(state, [DISCLAIMER, *log.deferred_lines[-2:]])
            else:
                log.print_status(state, simulated.board.clock.now())

        boot.run(config, simulated.board, replace(run_options, on_frame=on_frame))


def _run_in_browser(
    config: Config,
    run_options: "RunOptions",
    lcd_capture: Screenshot,
    source: "SoundSource | None",
    case: str,
    bpm: float | None,
) -> None:
    """Runs the daemon and the web server. If the user switches the kit off and on, the daemon is started again."""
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
            lcd_capture.take(front.simulated.lcd)
            if not has_started:
                has_started = True
                echo_text(f"The demo is at {address}")
                echo_text(f"Press Ctrl-C here to end it. {DISCLAIMER}")
                default_browser.open_page(address)

        run_options = replace(run_options, on_frame=on_frame, synthetic_until_s=front.room.synthetic_until_s)
        while True:
            is_switched_off = boot.run(config, front.simulated.board, run_options)
            if run_options.seconds or not is_switched_off or not front.await_power_button(run_options.stopping):
                break


def _with_own_socket(config: Config) -> Config:
    """Gives this demo a control socket of its own if another demo is using the usual one.

    The simulated stick talks to its kit through that socket, so two demos cannot share it.
    """
    socket = config.control.socket
    try:
        ask(socket, "status")
    except NotRunningError:
        return config
    except StethoError:
        pass  # the socket is in use, although the request failed
    return replace(config, control=ControlConfig(socket.with_name(f"{socket.name}-{os.getpid()}")))


def _chest_from_file(source: "SoundSource") -> "Chest":
    from appliance.recordings.sources import whole_clip
    from appliance.sim.analog import Chest

    clip = whole_clip(source)
    return Chest(clip.sound, clip.rate_hz, clip.ecg, clip.ecg_rate_hz).levelled()


def _generated_chest(case: str, bpm: float | None) -> "Chest":
    from appliance.generator.heart import generate
    from appliance.sim.analog import Chest

    heart = generate(case, bpm=bpm, seconds=_CASE_S, snr_db=_CASE_SNR_DB)
    return Chest(heart.sound, heart.rate_hz, heart.ecg).levelled()
