"""`stetho stream`: the running daemon's samples, as WAV on standard output."""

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

from appliance.cli._options import Number, config_option, daemon_socket
from appliance.cli._output import echo_warnings
from appliance.cli._signals import stop_event
from appliance.constants import SOUND_RATE_HZ
from appliance.control_client import NotRunningError, ask
from appliance.errors import StethoError

_LONGEST_S = 24 * 3600  # a WAV header has no room for much more
_STALL_S = 5
_SURE_TO_FIT_BYTES = 4096  # in a pipe that has any room at all


@click.command()
@click.option("--seconds", type=Number(0.001, _LONGEST_S), metavar="N", help="End after this long.  [default: never]")
@click.option("--ecg", "with_ecg", is_flag=True, help="Add the ECG as channel 2.")
@config_option
def command(seconds: float | None, with_ecg: bool, config_file: Path | None) -> None:
    """Write the running daemon's live sound to standard output, as WAV.

    These are the samples that a recording would hold: 8 kHz and 16 bits. A reader that stalls is dropped.
    """
    if sys.stdout.isatty():
        raise click.UsageError("Send the sound to a program or a file, as in `stetho stream | play -t wav -`.")
    from appliance.formats import wav

    stopping = stop_event()
    channels = 2 if with_ecg else 1
    wanted = None if seconds is None else round(seconds * SOUND_RATE_HZ)
    replies = _replies(daemon_socket(config_file), with_ecg)
    first = next(replies)  # a refusal must leave the output empty
    output, frame_bytes, done, gap_ended = sys.stdout.fileno(), 2 * channels, 0, None
    try:
        _write(output, wav.header(SOUND_RATE_HZ, wanted, channels))
        for reply in chain([first], replies):
            for start, end, cause in reply["gaps"]:
                if done + start != gap_ended:
                    echo_warnings([f"The sound from {(done + start) / SOUND_RATE_HZ:.3f} s on has a gap: {cause}."])
                gap_ended = done + end
            pcm = base64.b64decode(reply["pcm"])[: None if wanted is None else (wanted - done) * frame_bytes]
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
    """The daemon answers once a frame, which paces this loop."""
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
    """Never blocks, so that a reader which has stopped for good is told too."""
    while data:
        if not select.select([], [output], [], _STALL_S)[1]:
            raise StethoError(
                f"The reader took nothing for {_STALL_S} s, and was dropped. It must keep up with the sound."
            )
        data = data[os.write(output, data[:_SURE_TO_FIT_BYTES]) :]


def _correct_header(output: int, header: bytes, sound_bytes: int) -> None:
    """A file gets its true length, however the stream ended. A pipe cannot, and nor can a file opened with `>>`."""
    import fcntl

    with suppress(OSError):
        is_appending = fcntl.fcntl(output, fcntl.F_GETFL) & os.O_APPEND
        if not is_appending and os.lseek(output, 0, os.SEEK_CUR) == len(header) + sound_bytes:
            os.pwrite(output, header, 0)
