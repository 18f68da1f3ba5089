import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance import DISCLAIMER
from appliance.cli._file_options import (
    FileOptions,
    channel_option,
    ecg_channel_option,
    force_rate_option,
    sample_rate_option,
)
from appliance.cli._options import Number, demo_home, demo_socket
from appliance.cli._output import echo_text
from appliance.cli._signals import stop_event
from appliance.errors import StethoError
from appliance.generator.cases import CASES, LUNG_CASES, MAX_BPM, MIN_BPM, case_named
from appliance.settings.config import (
    AdcConfig,
    AudioConfig,
    BatteryConfig,
    Config,
    ControlConfig,
    KitConfig,
    StorageConfig,
)
from appliance.text.plain import printable

if TYPE_CHECKING:
    from PIL.Image import Image

    from appliance.daemon.control.status import Status
    from appliance.sim.analog import Chest

_UNATTENDED_S = 15.0
_LONGEST_S = 4 * 3600
_CASE_S, _CASE_SNR_DB = 30, 30
_FILE = click.Path(path_type=Path, readable=False)


@click.command("demo", epilog=f"The cases: {', '.join(CASES)}.")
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
    try:
        case = case_named(case or "normal")
    except StethoError as error:
        raise click.UsageError(str(error)) from error
    if screenshot and (screenshot.is_dir() or not os.access(screenshot.parent, os.W_OK)):
        raise StethoError(f"Cannot write the screenshot {screenshot}. Name a file in a folder that exists.")
    reading = FileOptions(channel, ecg_channel, sample_rate_hz, force_rate)
    stopping = stop_event()

    from appliance.daemon import boot
    from appliance.daemon.options import RunOptions
    from appliance.sim.board import SimulatedBoard
    from appliance.sim.terminal import Terminal

    attended = not headless and sys.stdin.isatty() and sys.stdout.isatty()
    seconds = seconds or (None if attended else _UNATTENDED_S)
    config = Config(
        kit=KitConfig("demo"),
        adc=AdcConfig("alsa" if listen else "adc122s021"),
        audio=AudioConfig(mode="lung") if case in LUNG_CASES else AudioConfig(),
        battery=BatteryConfig("max17048"),
        storage=StorageConfig(data or demo_home(), part_minutes=_LONGEST_S / 60),
        control=ControlConfig(demo_socket()),
    )
    with ExitStack() as stack:
        chest = _from_file(input_file, reading) if input_file else _generated(case, bpm)
        simulated = stack.enter_context(SimulatedBoard(config, chest))
        watcher = _Watcher(quiet=attended)
        stack.callback(watcher.sum_up)
        terminal = stack.enter_context(Terminal(simulated, stopping.set)) if attended else None
        pictures: list[Image] = []

        def on_frame(status: "Status") -> None:
            if screenshot:
                pictures[:] = [simulated.lcd.picture()]
            if terminal:
                terminal.update([DISCLAIMER, *watcher.notes[-2:]])
            else:
                watcher.tell(status, simulated.board.clock.now())

        boot.run(config, simulated.board, RunOptions(stopping, seconds, watcher.log, on_frame))
    if screenshot and pictures:
        _save(pictures[0], screenshot)
    if watcher.unsaved:
        raise StethoError(watcher.unsaved)


def _from_file(path: Path, reading: FileOptions) -> "Chest":
    from appliance.recordings.sources import whole_clip
    from appliance.sim.analog import Chest

    clip = whole_clip(reading.open_and_warn(path))
    return Chest(clip.sound, clip.rate_hz, clip.ecg, clip.ecg_rate_hz).levelled()


def _generated(case: str, bpm: float | None) -> "Chest":
    from appliance.generator.heart import generate
    from appliance.sim.analog import Chest

    heart = generate(case, bpm=bpm, seconds=_CASE_S, snr_db=_CASE_SNR_DB)
    return Chest(heart.sound, heart.rate_hz, heart.ecg).levelled()


class _Watcher:
    """Stands in for the journal. While the terminal shows the device, it keeps its lines for later."""

    def __init__(self, *, quiet: bool) -> None:
        self._quiet = quiet
        self._began_s: float | None = None
        self._told_s = 0
        self.notes: list[str] = []
        self.unsaved: str | None = None

    def log(self, priority: int, message: str, **fields: object) -> None:
        event, part = fields.get("event"), fields.get("part")
        if part == "disk":
            self.unsaved = message if event == "problem" else None
        if event in ("problem", "saved"):
            note = f"The demo is silent. {message}" if part == "speaker" else message
            if self._quiet:
                self.notes = [*self.notes[-100:], printable(note)]
            else:
                echo_text(note, err=event == "problem")

    def tell(self, status: "Status", now_s: float) -> None:
        self._began_s = self._began_s or now_s
        if int(now_s - self._began_s) > self._told_s:
            self._told_s = int(now_s - self._began_s)
            lungs = f", wheeze {status.wheeze}, crackles {status.crackles}" if status.wheeze else ""
            echo_text(f"{self._told_s:4} s  {status.line}{lungs}")

    def sum_up(self) -> None:
        for note in self.notes:
            echo_text(note)


def _save(picture: "Image", path: Path) -> None:
    from PIL import ImageOps

    try:
        ImageOps.invert(picture).save(path, "PNG")  # dark ink on a light panel
    except OSError as error:
        raise StethoError(f"Cannot write the screenshot {path}: {error.strerror}.") from error
