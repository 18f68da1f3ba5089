"""The table of heart sounds. Each row is an S1 or an S2, with measurements of the phase that leads up to it."""

import numpy as np
from numpy.typing import NDArray

from appliance.analysis import model
from appliance.analysis.features import BANDS, FRAME_S
from appliance.analysis.heart.decoder import FAINT_S2_SHARE, SoundSequence
from appliance.dsp.arrays import Floats

PROFILE_POINTS = 32
SOUND_ROW = np.dtype(
    [
        ("is_s1", bool),
        ("linked", bool),  # follows the previous sound in one run; if not, the fields from `calm` on mean nothing
        ("whole", bool),  # not cut off by the start or the end of the input
        ("centre_s", np.float64),
        ("width_s", np.float32),
        ("peak", np.float32),  # the network's probability for this sound
        ("sound_db", np.float16, BANDS // 2),  # the sound's spectrum, in eight bands
        ("calm", bool),  # the phase is long, and any beat within it would surely have been heard
        ("misread", bool),  # S1 and S2 may have been taken for two beats here, or two beats for S1 and S2
        ("fit", np.float32),  # the network's mean probability for the decoded states, over the phase and the sound
        ("stray", np.float32),  # the summed probability of S1 and S2 within the phase, in frames
        ("murmur", np.float32),  # this and the next four are logits, averaged over the phase
        ("unclear", np.float32),
        ("muffled", np.float32),
        ("gated", np.float32),
        ("timing", np.float32, len(model.TIMINGS)),
        ("phase_db", np.float16, BANDS // 2),  # the phase's spectrum
        ("level_db", np.float16, PROFILE_POINTS),  # the level from the previous sound's centre to this sound's
        ("sounding", np.float16, PROFILE_POINTS),  # the logit that a murmur is audible, at the same points
    ],
    align=True,
)
SoundTable = NDArray[np.void]
NO_SOUNDS: SoundTable = np.zeros(0, SOUND_ROW)

_SOUND_FRAMES = 3  # the weight of the sound itself in the fit, in frames
_IS_SOUND = np.isin(np.arange(model.OUTPUTS), (model.S1, model.S2))
# Averages each pair of bands. A last column averages the bands from 36 to 490 Hz.
_TO_SPECTRA = np.column_stack(
    [np.repeat(np.eye(BANDS // 2), 2, axis=0) / 2, np.isin(range(BANDS), range(1, 13)) / 12]
).astype(np.float32)
_ROW = np.dtype((np.void, SOUND_ROW.itemsize))


def joined(*tables: SoundTable) -> SoundTable:
    """Concatenate tables. This is faster than np.concatenate, which compares their types and copies field by field."""
    return np.concatenate([table.view(_ROW) for table in tables]).view(SOUND_ROW)


def since(sounds: SoundTable, start_s: float) -> SoundTable:
    """The sounds whose centres are at or after this time."""
    return sounds[sounds["centre_s"].searchsorted(start_s) :]


def lacks_s2(sounds: SoundTable) -> bool:
    """Whether most beats have no S2. The few S2s that are detected in such a heart may be other sounds."""
    after_s1 = sounds["is_s1"][1:][sounds["is_s1"][:-1] & sounds["linked"][1:]]
    return len(after_s1) >= 3 and bool(after_s1.mean() > 1 - FAINT_S2_SHARE)


def table_of(sequence: SoundSequence, outputs: Floats, bands_db: Floats, start_s: float) -> SoundTable:
    """Measure each decoded sound and the phase before it.

    `outputs` are the network's, with the states as probabilities. Their first frame begins at `start_s`.
    """
    sounds = np.zeros(len(sequence.state), SOUND_ROW)
    if not len(sounds):
        return sounds
    is_s1, frames = sequence.state == model.S1, len(outputs)
    sounds["is_s1"], sounds["linked"] = is_s1, sequence.linked
    sounds["whole"] = (sequence.first > 0) & (sequence.last < frames)
    sounds["centre_s"], sounds["width_s"] = start_s + sequence.centre * FRAME_S, sequence.width * FRAME_S
    around = np.minimum(np.abs(sequence.centre.astype(int)[:, None] + (-1, 0, 1)), frames - 1)
    sounds["peak"] = peak = outputs[around, sequence.state[:, None]].max(axis=1)
    spectra_db = bands_db @ _TO_SPECTRA
    pairs_db = spectra_db[:, :-1]
    sounds["sound_db"] = pairs_db[around].max(axis=1)

    sums = np.zeros((frames + 1, model.OUTPUTS + pairs_db.shape[1]))
    np.cumsum(np.hstack([outputs, pairs_db]), axis=0, dtype=float, out=sums[1:])
    phase_from = np.minimum(np.append(0, sequence.last[:-1]), np.maximum(sequence.first - 1, 0))
    mean = (sums[sequence.first] - sums[phase_from]) / np.maximum(sequence.first - phase_from, 1)[:, None]
    # The edge of a sound is uncertain by a frame, so the phase's outer frames are left out of the fit.
    trim = (sequence.first - phase_from > 2).astype(int)
    inner = sums[sequence.first - trim] - sums[phase_from + trim]
    count = sequence.first - phase_from - 2 * trim
    after_s1 = np.append(False, is_s1[:-1])
    fitting = after_s1 * inner[:, model.SYSTOLE] + is_s1 * inner[:, model.DIASTOLE]
    sounds["fit"] = (fitting + _SOUND_FRAMES * peak) / (count + _SOUND_FRAMES)
    sounds["phase_db"] = inner[:, model.OUTPUTS :] / np.maximum(count, 1)[:, None]
    first = np.minimum(phase_from + _SOUND_FRAMES, sequence.first)
    last = np.maximum(sequence.first - _SOUND_FRAMES, first)
    sounds["stray"] = (sums[last] - sums[first])[:, : model.OUTPUTS] @ _IS_SOUND
    sounds["murmur"] = np.where(is_s1, mean[:, model.DIASTOLIC_MURMUR], mean[:, model.SYSTOLIC_MURMUR])
    sounds["unclear"], sounds["timing"] = mean[:, model.UNCLEAR], mean[:, model.TIMING]
    sounds["muffled"], sounds["gated"] = mean[:, model.MUFFLED], mean[:, model.GATED]

    # A mean of decibels gives each band an equal weight, so the bass of S1 and S2 does not hide a high murmur.
    previous = np.append(0, sequence.centre[:-1])[:, None]
    points = previous + (sequence.centre[:, None] - previous) * np.arange(PROFILE_POINTS) / PROFILE_POINTS
    middles = np.arange(frames) + 0.5
    sounds["level_db"] = np.interp(points, middles, spectra_db[:, -1])
    sounds["sounding"] = np.interp(points, middles, outputs[:, model.SOUNDING])
    return sounds
