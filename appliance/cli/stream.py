"""`stetho stream`: writes the running daemon's samples to standard output as WAV."""

import base64
import os
import select
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import click

from appliance.cli._options import NumberRange, config_option, daemon_socket
from appliance.cli._output import echo_warnings
from appliance.cli._signals import stop_event
from appliance.constants import SOUND_RATE_HZ
from appliance.control_client import NotRunningError, ask
from appliance.errors import StethoError

_LONGEST_S = 24 * 3600  # a WAV header's sizes end at 4 GiB, which is 37 hours of sound with an ECG
_STALL_S = 5
_MAX_WRITE_BYTES = 4096  # this much always fits in a pipe that has any room, so the write cannot block


@click.command()
@click.option(
    "--seconds", type=NumberRange(0.001, _LONGEST_S), metavar="N", help="Stop after N seconds.  [default: no limit]"
)
@click.option("--ecg", "with_ecg", is_flag=True, help="Add the ECG as channel 2.")
@config_option
def command(seconds: float | None, with_ecg: bool, config_file: Path | None) -> None:
    """Write the running kit's live sound to standard output as WAV.

    These are the same samples that a recording would contain: 16 bits at 8 kHz. If the program that reads them stalls
    for 5 seconds, the stream ends with an error.

    \b
    Examples:
      stetho stream | play -t wav -
      stetho stream --seconds 10 > live.wav
    """
    if sys.stdout.isatty():
        raise click.UsageError("Send the sound to a program or a file, as in `stetho stream | play -t wav -`.")
    from appliance.formats import wav

    stopping = stop_event()
    channels = 2 if with_ecg else 1
    wanted = None if seconds is None else round(seconds * SOUND_RATE_HZ)
    replies = _replies(daemon_socket(config_file), with_ecg)
    first = next(replies)  # ask before writing the header, so that a refusal leaves the output empty
    output = sys.stdout.fileno()
    frame_bytes = 2 * channels
    done = 0  # frames written
    gap_ended = None  # the frame at which the last gap ended, so that a gap across two replies is reported once
    try:
        _write(output, wav.header(SOUND_RATE_HZ, wanted, channels))
        for reply in chain([first], replies):
            for start, end, cause in reply["gaps"]:
                if done + start != gap_ended:
                    echo_warnings([f"The sound from {(done + start) / SOUND_RATE_HZ:.3f} s on has a gap: {cause}."])
                gap_ended = done + end
            pcm = base64.b64decode(reply["pcm"])
            if wanted is not None:
                pcm = pcm[: (wanted - done) * frame_bytes]
            _write(output, pcm)
            done += len(pcm) // frame_bytes
            if done == wanted or stopping.is_set():
                break
    except BrokenPipeError:
        pass  # the reader has all that it wants
    except OSError as error:
        raise StethoError(f"Cannot write the stream: {error.strerror}.") from error
    finally:
        _correct_header(output, wav.header(SOUND_RATE_HZ, done, channels), done * frame_bytes)


def _replies(socket_path: Path, with_ecg: bool) -> Iterator[dict[str, Any]]:
    """Yields the daemon's replies with samples. It answers once per pass of its main loop, which paces this loop."""
    reply = ask(socket_path, "samples", {"ecg": with_ecg})
    while True:
        yield reply
        try:
            reply = ask(socket_path, "samples", reply["next"])
        except StethoError as error:
            if isinstance(error, NotRunningError) or not socket_path.exists():
                raise StethoError("stetho has stopped, so the stream has ended.") from error
            raise


def _write(output: int, data: bytes) -> None:
    """Writes all the data, and raises if the reader stalls. A blocking write would hang for ever without a message."""
    while data:
        if not select.select([], [output], [], _STALL_S)[1]:
            raise StethoError(
                f"The reader took nothing for {_STALL_S} s, and was dropped. It must keep up with the sound."
            )
        data = data[os.write(output, data[:_MAX_WRITE_BYTES]) :]


def _correct_header(output: int, header: bytes, sound_bytes: int) -> None:
    """Puts the true length in the header, however the stream ended.

    This does nothing for a pipe or for a file opened with `>>`, where the header cannot be rewritten.
    """
    import fcntl

    with suppress(OSError):
        is_appending = fcntl.fcntl(output, fcntl.F_GETFL) & os.O_APPEND
        if not is_appending and os.lseek(output, 0, os.SEEK_CUR) == len(header) + sound_bytes:
            os.pwrite(output, header, 0)
