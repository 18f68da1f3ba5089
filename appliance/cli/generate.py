"""`stetho generate`: a synthetic heart or lung with its true labels, or one cycle of a real heart in a loop."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from appliance import system
from appliance.cli._file_options import FileOptions, force_rate_option, sample_rate_option
from appliance.cli._options import Number, config_option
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
from appliance.text.phrase import speaking

if TYPE_CHECKING:
    from appliance.dsp.arrays import Floats
    from appliance.generator.heart import Heart

_SUFFIXES, _PAGE_SUFFIXES = (".wav", ".flac"), (".html", ".htm")
_SEARCHED_S = 60  # of a recording, for its most typical cycle
_CASE_LIST = "\b\nCases:\n" + "\n".join(f"  {name:22}{description}" for name, description in CASES.items())


@dataclass(frozen=True)
class _Made:
    """Sound to be looped for as long as was asked."""

    channels: tuple[Floats, ...]
    rate_hz: int
    summary: tuple[str, ...]
    synthetic: bool
    truth: Heart | None = None
    is_breath: bool = False


@click.command(epilog=_CASE_LIST)
@click.argument("words", metavar="[CASE]", nargs=-1)
@click.option("--from", "source", metavar="FILE", help="Loop one cycle of this recording, as an 8-bit wavelet table.")
@click.option("--quiz", is_flag=True, help="Write a quiz on all the cases, as one page that needs no network.")
@click.option("--language", type=click.Choice(config.LANGUAGES), help="With --quiz: the page's; en unless given.")
@click.option("--channel", type=click.IntRange(min=1), metavar="N", help="With --from: the sound's channel, from 1.")
@sample_rate_option
@force_rate_option
@click.option(
    "--bpm",
    type=Number(MIN_BPM, MAX_BPM),
    metavar="N",
    help=f"Beats a minute: {RESTING_BPM}, or a fast case's or the recording's own.",
)
@click.option(
    "--seconds", type=Number(MIN_SECONDS, MAX_SECONDS), metavar="N", default=10, show_default=True, help="The length."
)
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Each seed is another heart; 0 unless given.")
@click.option(
    "--snr", type=Number(MIN_SNR_DB, MAX_SNR_DB), metavar="DB", help="Add room noise, this many dB below the heart."
)
@click.option("--ecg", is_flag=True, help="Add the matching ECG as channel 2.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    help="A .wav or .flac file, or .html for the quiz; without it, a new one in this folder.",
)
@click.option("--to", type=click.Choice(["speaker", "dac"]), help="Play it there, and write no file.")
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
    """Make heart and lung sounds, for teaching and testing.

    A CASE is synthetic, and its true labels are written beside it, in a .tsv file.
    """
    reading = FileOptions(channel, None, sample_rate_hz, force_rate)
    if quiz:
        given = click.get_current_context().get_parameter_source("seconds") != ParameterSource.DEFAULT
        if given or words or ecg or any(each is not None for each in (source, channel, sample_rate_hz, bpm, snr, to)):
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
        made = _synthesise(case, bpm, seconds, seed or 0, snr, ecg)
    else:
        if ecg or seed is not None or snr is not None:
            raise click.UsageError("--seed, --snr and --ecg go with a case, not with --from.")
        output = None if to else _checked_output(output, f"{Path(source).stem[:50]}-loop", Path(source))
        made = _replay(source, reading, bpm)
    for line in made.summary:
        echo_text(line)
    if output:
        _write(made, seconds, output)
    elif to:
        from appliance.cli._playing import play
        from appliance.devices.board import Board

        play(made.channels[0], made.rate_hz, seconds, to, config.load(config_file), Board())


def _case(words: tuple[str, ...]) -> str:
    try:
        return case_named(" ".join(words))
    except StethoError as error:
        raise click.UsageError(str(error)) from error


def _checked_output(output: Path | None, stem: str, source: Path | None, suffixes: tuple[str, str] = _SUFFIXES) -> Path:
    """Where to write. A name that the user did not choose replaces nothing, and no name replaces a recording."""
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


def _synthesise(case: str, bpm: float | None, seconds: float, seed: int, snr_db: float | None, with_ecg: bool) -> _Made:
    from appliance.generator.heart import generate

    heart = generate(case, bpm=bpm, seconds=seconds, seed=seed, snr_db=snr_db)
    channels = (heart.sound, heart.ecg) if with_ecg else (heart.sound,)
    is_breath = case in LUNG_CASES
    summary = f"Synthetic {case}" + ("" if is_breath else f", {heart.bpm:g} bpm") + f": {CASES[case]}."
    return _Made(channels, heart.rate_hz, (summary,), True, heart.cut(seconds), is_breath)


def _replay(path: str, reading: FileOptions, bpm: float | None) -> _Made:
    import numpy as np

    from appliance.analysis.analyzer import analyze
    from appliance.generator import replay

    source = reading.open_and_warn(path)
    pieces: list[Floats] = []
    for piece, _ in source.blocks():
        pieces.append(piece)
        if sum(map(len, pieces)) >= _SEARCHED_S * source.rate_hz:
            break
    sound = np.concatenate(pieces)[: _SEARCHED_S * source.rate_hz]
    found = analyze(sound, source.rate_hz)
    beats = [
        replay.Span(s1.start, s2.end, then.start)
        for s1, s2, then in zip(found.sounds, found.sounds[1:], found.sounds[2:], strict=False)
        if (s1.kind, s2.kind, then.kind) == ("S1", "S2", "S1") and then.start - s1.start < 1.2 * 60 / MIN_BPM
    ]
    table = replay.make_table(sound, source.rate_hz, beats, bpm)
    summary = (
        f"One cycle from {table.start_s:.2f} s: {len(table.sound)} samples at 44.1 kHz, "
        f"{60 * replay.RATE_HZ / len(table.sound):.1f} bpm. Against the original, with full scale as 1:",
        f"  8-bit table:      RMSE {table.errors.rmse:.6f}, largest error {table.errors.largest:.6f}",
        f"  wavelet alone:    RMSE {table.wavelet_errors.rmse:.6f}, largest error {table.wavelet_errors.largest:.6f}",
    )
    return _Made((table.sound,), replay.RATE_HZ, summary, source.synthetic)


def _write_quiz(output: Path, seed: int, language: str) -> None:
    from appliance.formats import generated
    from appliance.report import quiz_page

    with speaking(language):
        generated.write_page(output, quiz_page.render(seed))
    echo_text(f"Wrote {output}")


def _write(made: _Made, seconds: float, output: Path) -> None:
    from appliance.formats import generated

    blocks = generated.repeat(made.channels, round(seconds * made.rate_hz))
    generated.write_sound(output, blocks, made.rate_hz, len(made.channels), synthetic=made.synthetic)
    echo_text(f"Wrote {output}")
    if made.truth:
        labels = output.with_suffix(".tsv")
        (generated.write_breath_labels if made.is_breath else generated.write_labels)(labels, made.truth)
        echo_text(f"Wrote {labels}")
