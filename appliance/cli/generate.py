"""`stetho generate`: makes a synthetic heart or lung sound with its true labels, a loop of a real beat, or a quiz."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from appliance import system
from appliance.cli._file_options import FileOptions, force_rate_option, sample_rate_option
from appliance.cli._options import NumberRange, config_option
from appliance.cli._output import echo_text
from appliance.errors import StethoError
from appliance.generator.cases import (
    CASES,
    LUNG_CASES,
    MAX_BPM,
    MAX_SECONDS,
    MAX_SNR_DB,
    MIN_BPM,
    MIN_SECONDS,
    MIN_SNR_DB,
    RESTING_BPM,
    case_named,
)
from appliance.settings import config
from appliance.text.phrase import using_language

if TYPE_CHECKING:
    from appliance.dsp.arrays import Floats
    from appliance.generator.heart import Heart

_SUFFIXES, _PAGE_SUFFIXES = (".wav", ".flac"), (".html", ".htm")
_SEARCHED_S = 60  # how much of a file is searched for its most typical cycle
_CASE_LIST = "\b\nCases:\n" + "\n".join(f"  {name:22}{description}" for name, description in CASES.items())


@dataclass(frozen=True)
class _SoundLoop:
    """A sound that is repeated to the requested length, with the lines to print about it and any true labels."""

    channels: tuple[Floats, ...]
    rate_hz: int
    summary: tuple[str, ...]
    synthetic: bool
    truth: Heart | None = None
    is_breath: bool = False


@click.command(epilog=_CASE_LIST)
@click.argument("words", metavar="[CASE]", nargs=-1)
@click.option(
    "--from",
    "source",
    metavar="FILE",
    help="Instead of a case, repeat one typical heartbeat from this file, stored as an 8-bit wavelet table.",
)
@click.option(
    "--quiz", is_flag=True, help="Write a listening quiz on all the cases, as one web page that works offline."
)
@click.option(
    "--language", type=click.Choice(config.LANGUAGES), help="With --quiz: the language of the page.  [default: en]"
)
@click.option(
    "--channel",
    type=click.IntRange(min=1),
    metavar="N",
    help="With --from: read the sound from this channel, counting from 1.",
)
@sample_rate_option
@force_rate_option
@click.option(
    "--bpm",
    type=NumberRange(MIN_BPM, MAX_BPM),
    metavar="N",
    help=f"The heart rate in beats per minute.  [default: {RESTING_BPM}, or the rate of a fast case or of the file]",
)
@click.option(
    "--seconds",
    type=NumberRange(MIN_SECONDS, MAX_SECONDS),
    metavar="N",
    default=10,
    show_default=True,
    help="The length in seconds.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="The random seed. Each seed gives a different heart.  [default: 0]",
)
@click.option(
    "--snr",
    type=NumberRange(MIN_SNR_DB, MAX_SNR_DB),
    metavar="DB",
    help="Add room noise, this many dB below the heart.",
)
@click.option("--ecg", is_flag=True, help="Add the matching ECG as channel 2.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    help="The file to write: .wav or .flac, or .html for the quiz.  [default: a new file in the current folder]",
)
@click.option(
    "--to",
    type=click.Choice(["speaker", "dac"]),
    help="Play the sound through the speaker or the kit's DAC, and write no file.",
)
@config_option
def command(
    words: tuple[str, ...],
    source: str | None,
    quiz: bool,
    language: str | None,
    channel: int | None,
    sample_rate_hz: float | None,
    force_rate: bool,
    bpm: float | None,
    seconds: float,
    seed: int | None,
    snr: float | None,
    ecg: bool,
    output: Path | None,
    to: str | None,
    config_file: Path | None,
) -> None:
    """Make heart and lung sounds for teaching and testing.

    CASE is one of the synthetic sounds listed below. The true times of its heart sounds or breaths are written to a
    .tsv file beside the sound file.

    \b
    Examples:
      stetho generate aortic-stenosis --bpm 90 -o heart.wav
      stetho generate --quiz -o quiz.html
    """
    file_options = FileOptions(channel, None, sample_rate_hz, force_rate)
    if quiz:
        has_seconds = click.get_current_context().get_parameter_source("seconds") != ParameterSource.DEFAULT
        sound_options = (source, channel, sample_rate_hz, bpm, snr, to)
        if has_seconds or words or ecg or any(option is not None for option in sound_options):
            raise click.UsageError("--quiz takes only --seed, --language and -o.")
        _write_quiz(_checked_output(output, "quiz", None, _PAGE_SUFFIXES), seed or 0, language or "en")
        return
    if language:
        raise click.UsageError("--language goes with --quiz.")
    if bool(words) == (source is not None):
        raise click.UsageError(
            f"Give either a case or --from FILE, or ask for --quiz. The cases are: {', '.join(CASES)}."
        )
    if to and (output or ecg):
        raise click.UsageError("--to plays the sound alone. Leave out -o and --ecg.")
    if to:
        system.require_unix("generate --to")
    if source is None:
        if channel is not None or sample_rate_hz is not None:
            raise click.UsageError("--channel and --sample-rate go with --from, not with a case.")
        case = _case(words)
        output = None if to else _checked_output(output, case, None)
        loop = _synthesise(case, bpm, seconds, seed or 0, snr, ecg)
    else:
        if ecg or seed is not None or snr is not None:
            raise click.UsageError("--seed, --snr and --ecg go with a case, not with --from.")
        output = None if to else _checked_output(output, f"{Path(source).stem[:50]}-loop", Path(source))
        loop = _loop_from_file(source, file_options, bpm)
    for line in loop.summary:
        echo_text(line)
    if output:
        _write(loop, seconds, output)
    elif to:
        from appliance.cli._playing import play
        from appliance.devices.board import Board

        play(loop.channels[0], loop.rate_hz, seconds, to, config.load(config_file), Board())


def _case(words: tuple[str, ...]) -> str:
    try:
        return case_named(" ".join(words))
    except StethoError as error:
        raise click.UsageError(str(error)) from error


def _checked_output(output: Path | None, stem: str, source: Path | None, suffixes: tuple[str, str] = _SUFFIXES) -> Path:
    """Returns the path to write to.

    If the user gave none, it is a name that is not in use yet. A path that would overwrite the input or a recording is
    refused.
    """
    from appliance.recordings.recording import METADATA_FILE

    try:
        if output is None:
            names = (Path((f"{stem}-{count}" if count > 1 else stem) + suffixes[0]) for count in itertools.count(1))
            return next(name for name in names if not name.exists() and not name.with_suffix(".tsv").exists())
        if output.suffix.lower() not in suffixes:
            raise click.BadParameter(f"Its name must end in {' or '.join(suffixes)}.", param_hint="--output")
        if not output.parent.is_dir():
            raise StethoError(f"Cannot write {output}: there is no folder {output.parent}.")
        if not output.exists():
            return output
        # A recording's folder and a WFDB header both stand for a sound file with another name.
        inputs = [] if source is None else [source, source / output.name]
        if source and source.suffix.lower() == ".hea":
            inputs.append(source.with_suffix(output.suffix))
        if any(path.exists() and path.samefile(output) for path in inputs) or output.with_name(METADATA_FILE).exists():
            raise StethoError(f"{output} is a recording, and would be lost. Choose another name with -o.")
    except OSError as error:
        raise StethoError(f"Cannot write {output or stem}: {error.strerror}. Choose another place with -o.") from error
    return output


def _synthesise(
    case: str, bpm: float | None, seconds: float, seed: int, snr_db: float | None, with_ecg: bool
) -> _SoundLoop:
    from appliance.generator.heart import generate

    heart = generate(case, bpm=bpm, seconds=seconds, seed=seed, snr_db=snr_db)
    channels = (heart.sound, heart.ecg) if with_ecg else (heart.sound,)
    is_breath = case in LUNG_CASES
    rate = "" if is_breath else f", {heart.bpm:g} bpm"
    summary = f"Synthetic {case}{rate}: {CASES[case]}."
    return _SoundLoop(
        channels, heart.rate_hz, (summary,), synthetic=True, truth=heart.cut(seconds), is_breath=is_breath
    )


def _loop_from_file(path: str, file_options: FileOptions, bpm: float | None) -> _SoundLoop:
    """Finds the beats in the first minute of a file, and makes a loop of the most typical one."""
    import numpy as np

    from appliance.analysis.analyzer import analyze
    from appliance.generator import replay

    source = file_options.open_and_warn(path)
    pieces: list[Floats] = []
    for piece, _ in source.blocks():
        pieces.append(piece)
        if sum(map(len, pieces)) >= _SEARCHED_S * source.rate_hz:
            break
    sound = np.concatenate(pieces)[: _SEARCHED_S * source.rate_hz]
    found = analyze(sound, source.rate_hz)
    longest_beat_s = 1.2 * 60 / MIN_BPM
    beats = [
        replay.BeatSpan(s1.start, s2.end, next_s1.start)
        for s1, s2, next_s1 in zip(found.sounds, found.sounds[1:], found.sounds[2:], strict=False)
        if (s1.kind, s2.kind, next_s1.kind) == ("S1", "S2", "S1") and next_s1.start - s1.start < longest_beat_s
    ]
    table = replay.make_table(sound, source.rate_hz, beats, bpm)
    summary = (
        f"One cycle from {table.start_s:.2f} s: {len(table.sound)} samples at 44.1 kHz, "
        f"{60 * replay.RATE_HZ / len(table.sound):.1f} bpm. Against the original, with full scale as 1:",
        f"  8-bit table:      RMSE {table.errors.rmse:.6f}, largest error {table.errors.largest:.6f}",
        f"  wavelet alone:    RMSE {table.wavelet_errors.rmse:.6f}, largest error {table.wavelet_errors.largest:.6f}",
    )
    return _SoundLoop((table.sound,), replay.RATE_HZ, summary, source.synthetic)


def _write_quiz(output: Path, seed: int, language: str) -> None:
    from appliance.formats import generated
    from appliance.report import quiz_page

    with using_language(language):
        generated.write_page(output, quiz_page.render(seed))
    echo_text(f"Wrote {output}")


def _write(loop: _SoundLoop, seconds: float, output: Path) -> None:
    from appliance.formats import generated

    blocks = generated.repeat(loop.channels, round(seconds * loop.rate_hz))
    generated.write_sound(output, blocks, loop.rate_hz, len(loop.channels), synthetic=loop.synthetic)
    echo_text(f"Wrote {output}")
    if loop.truth:
        labels = output.with_suffix(".tsv")
        write_labels = generated.write_breath_labels if loop.is_breath else generated.write_heart_labels
        write_labels(labels, loop.truth)
        echo_text(f"Wrote {labels}")
