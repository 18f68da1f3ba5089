"""The daemon's side of `stetho stream`. A reader asks for the samples that follow its own position in the history.

The daemon keeps no state for a reader and never waits for it, so a stalled reader cannot disturb the sound or a
recording.
"""

import base64
from typing import Any

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.history import History
from appliance.dsp.timebase import SOUND_PER_ECG
from appliance.errors import StethoError
from appliance.formats.pcm import to_int16

MOST_BEHIND_S = 10
_MOST_SAMPLES = SOUND_RATE_HZ  # the most in one reply, which must fit in the socket's buffer


def reply(history: History, request: Any, *, run_id: str, has_ecg: bool) -> dict[str, Any]:
    """Returns up to a second of samples, the gaps in them, and the request to send next.

    A reader's first request has no position, and starts at the present.
    """
    match request:
        case {"ecg": bool(with_ecg), "position": int(start), "run_id": str(readers_run_id)}:
            if readers_run_id != run_id:
                raise StethoError("stetho was restarted, so the stream has ended.")
        case {"ecg": bool(with_ecg)}:
            start = history.end
        case _:
            raise StethoError("That is no request for samples. Use `stetho stream`.")
    if with_ecg and not has_ecg:
        raise StethoError("This kit records no ECG. Leave out --ecg, or set ecg.enabled in the configuration.")
    if start % SOUND_PER_ECG or not 0 <= start <= history.end:
        raise StethoError("That is no position in the stream.")
    if history.end - start > MOST_BEHIND_S * SOUND_RATE_HZ:
        raise StethoError(
            f"The reader fell over {MOST_BEHIND_S} s behind, and was dropped. It must keep up with the sound."
        )
    chunk = history.read(start, min(history.end, start + _MOST_SAMPLES))
    frames = np.column_stack([chunk.sound, np.repeat(chunk.ecg, SOUND_PER_ECG)]) if with_ecg else chunk.sound
    return {
        "pcm": base64.b64encode(to_int16(frames).tobytes()).decode(),
        "gaps": [[gap.start - start, gap.stop - start, gap.cause] for gap in chunk.gaps],
        "next": {"ecg": with_ecg, "position": chunk.stop, "run_id": run_id},
    }
