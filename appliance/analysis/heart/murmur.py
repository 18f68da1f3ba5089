"""The murmur verdict, from a table of sounds."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from appliance.analysis.findings import Loudness, Murmur, MurmurReason, Phase
from appliance.analysis.heart.evidence import average_beat
from appliance.analysis.heart.quality import CLIPPED_SHARE
from appliance.analysis.heart.sound_table import SoundTable, lacks_s2
from appliance.analysis.joining import certainty
from appliance.analysis.model import TIMINGS, Calibration
from appliance.dsp.arrays import Floats

ENOUGH_PAUSES = 10  # systoles and diastoles: five beats make a verdict that seldom changes
_CLEAN_FIT = 0.55
_MIN_PAUSES = 3  # a beat and a half may show a loud murmur
_MIN_PAUSES_FOR_ABSENT = 4
_NARROWEST_BAND_HZ = 500  # the two bands below it cut off where most murmurs begin
_NARROW_BANDS: dict[int, MurmurReason] = {120: "the 120 Hz band would hide one", 240: "the 240 Hz band would hide one"}
_PER_CLIPPED = 12  # log odds for all samples clipped: flattened sounds make the pauses seem loud
_GATED_UNDER_DB = -36  # hardly a plain recording on `dev` has pauses as quiet as this
# From about 350 Hz to 750 Hz, the pauses' level falls by less than this in nearly all plain recordings, and by more in
# a narrow band. Hiss that is added after the filter can hide the fall.
_NARROW_FALL_DB = 14
_EXTRA_WITHOUT_FALL = 1.5  # log odds by which the network must then be surer that the band is narrow
_BEYOND_DOUBT = 0.85
_BOTH_FROM = 2.2  # log odds; a loud murmur spills a little into the other phase's score
# Taking S2 for S1 turns a common systolic murmur into an alarming diastolic one, so that word needs a good fit.
_FIT_FOR_DIASTOLIC = 0.85
_MOST_BEATS = 1000  # spread evenly over a long recording; more would not change the result
_PER_CHANCE = 0.7  # log odds that a stretch must make up for each factor of e by which the recording is longer
# A few beats mimic a murmur twice as often as many do. Three beats must pass by 0.8 in log odds, and twelve by nothing.
_FOR_FEW, _MANY_PAUSES = 6.5, 24
_PART_FROM, _PART_EXCESS, _PART_CAP = 1.0, 14.0, 4.0  # log odds that part of a contact must pass, in sum, and at most
_LOUDNESS_BANDS = slice(1, 6)  # of the sounds' eight: 52 to 410 Hz
_LOUDNESS_DB: tuple[tuple[float, Loudness], ...] = ((-8.5, "loud"), (-16, "moderate"), (-math.inf, "faint"))


@dataclass(frozen=True)
class Hearing:
    """The way that the sound came."""

    band_hz: int | None
    rate_hz: float
    clipped_share: float

    def hides(self) -> MurmurReason | None:
        """What rules out calling a murmur absent."""
        if self.band_hz is not None and hides_murmurs(self.band_hz):
            return _NARROW_BANDS.get(self.band_hz, "the sound is too muffled to show one")
        return "the sample rate would hide one" if self.rate_hz < 2 * _NARROWEST_BAND_HZ else None


@dataclass(frozen=True)
class Heard:
    """The network's logits, pooled over the clean beats."""

    systoles: NDArray[np.intp]  # the rows of the S2 that ends each
    diastoles: NDArray[np.intp]
    systolic: float
    diastolic: float
    unclear: float
    muffled: float
    gated: float


def hides_murmurs(band_hz: int | None) -> bool:
    return band_hz is not None and band_hz < _NARROWEST_BAND_HZ


def ends_clean_beat(sounds: SoundTable) -> NDArray[np.bool_]:
    """Which sounds are an S1 that follows a clean pause, whether or not the beat before had an S2."""
    chosen: NDArray[np.bool_] = sounds["is_s1"] & sounds["linked"] & (sounds["fit"] >= _CLEAN_FIT)
    return chosen


def is_clean(sounds: SoundTable) -> NDArray[np.bool_]:
    """Which sounds' pauses can be judged."""
    chosen: NDArray[np.bool_] = sounds["linked"] & (sounds["fit"] >= _CLEAN_FIT)
    chosen[1:] &= sounds["is_s1"][1:] != sounds["is_s1"][:-1]
    return chosen


def listen(sounds: SoundTable) -> Heard | None:
    """None if there are too few clean beats."""
    clean = is_clean(sounds)
    clean[:1] = False
    by_phase = (np.flatnonzero(clean & (sounds["is_s1"] == is_s1)) for is_s1 in (False, True))
    systoles, diastoles = (rows[:: 1 + len(rows) // _MOST_BEATS] for rows in by_phase)
    pauses = np.concatenate([systoles, diastoles])
    if len(pauses) < _MIN_PAUSES or not len(systoles) or not len(diastoles):
        return None
    systolic, diastolic = (float(_pooled(sounds, rows, "murmur")) for rows in (systoles, diastoles))
    unclear, muffled, gated = (float(_pooled(sounds, pauses, field)) for field in ("unclear", "muffled", "gated"))
    return Heard(systoles, diastoles, systolic, diastolic, unclear, muffled, gated)


def _pooled(sounds: SoundTable, rows: NDArray[np.intp], field: str) -> Floats:
    weight = sounds["fit"][rows] - _CLEAN_FIT + 0.01
    mean: Floats = weight @ sounds[field][rows] / weight.sum()
    return mean


def judge(sounds: SoundTable, calibration: Calibration, hearing: Hearing, share: float = 1.0) -> Murmur:
    """The verdict, with the average beat as its evidence. `share` is that of the recording which these sounds fill.

    A long recording has more chances of a false alarm, so the threshold rises with the number of its stretches.
    """
    heard, hidden = listen(sounds), hearing.hides()
    if heard is None:
        return Murmur(reason="S2 was not heard" if lacks_s2(sounds) else hidden or "too few clean beats")
    systolic = calibration.slope * heard.systolic + calibration.offset
    diastolic = calibration.slope * heard.diastolic + calibration.diastolic_offset
    log_odds = max(systolic, diastolic) + _PER_CHANCE * math.log(share) - _PER_CLIPPED * hearing.clipped_share
    pauses = len(heard.systoles) + len(heard.diastoles)
    log_odds -= _FOR_FEW * max(1 / pauses - 1 / _MANY_PAUSES, 0)
    # Where most beats lack an S2, the others can show a murmur if there are many of them, but cannot rule one out.
    if lacks_s2(sounds) and (log_odds < 0 or pauses < _MANY_PAUSES):
        return Murmur(reason="S2 was not heard")
    probability = round(0.5 + 0.5 * math.tanh(log_odds / 2), 4)
    if log_odds >= 0:
        phase: Phase = "systolic" if systolic >= diastolic else "diastolic"
        rows = heard.systoles if phase == "systolic" else heard.diastoles
        doubtful = phase == "diastolic" and sounds["fit"][sounds["linked"]].mean() < _FIT_FOR_DIASTOLIC
        if min(systolic, diastolic) > _BOTH_FROM:
            phase = "both"
        return Murmur(
            "present",
            probability,
            None if doubtful else phase,
            None if doubtful else TIMINGS[int(_pooled(sounds, rows, "timing").argmax())],
            evidence=average_beat(sounds, heard.systoles, heard.diastoles, phase),
            loudness=next(word for least_db, word in _LOUDNESS_DB if level_db(sounds, rows) >= least_db),
            certainty=certainty(probability),
        )

    reason: MurmurReason | None = None
    if hidden:
        reason = hidden
    elif hearing.clipped_share > CLIPPED_SHARE:
        reason = "clipping"
    elif heard.gated > calibration.gated_from and _hush_db(sounds, heard.diastoles) < _GATED_UNDER_DB:
        reason = "a noise gate would hide one"
    elif heard.unclear >= calibration.unclear_from:
        reason = "too noisy"
    elif pauses < _MIN_PAUSES_FOR_ABSENT or max(systolic, diastolic) >= 0:
        reason = "too few clean beats"
    elif hearing.band_hz != _NARROWEST_BAND_HZ and _seems_narrow(sounds, heard, calibration):
        # That band sounds dull too, but is known to be wide enough.
        reason = "the sound is too muffled to show one"
    evidence = average_beat(sounds, heard.systoles, heard.diastoles, None)
    return Murmur("unknown" if reason else "absent", probability, reason=reason, evidence=evidence)


def level_db(sounds: SoundTable, rows: NDArray[np.intp]) -> float:
    """The level of these pauses. The gain is unknown, so the sounds on either side are the scale."""
    sounds_db = (sounds["sound_db"][rows].astype(float) + sounds["sound_db"][rows - 1]) / 2
    return float(np.median((sounds["pause_db"][rows] - sounds_db)[:, _LOUDNESS_BANDS].mean(axis=1)))


def _hush_db(sounds: SoundTable, rows: NDArray[np.intp]) -> float:
    """The bass in the quietest quarter of these pauses, against the sounds. A living chest always has some."""
    sounds_db = np.maximum(sounds["sound_db"][rows, 0], sounds["sound_db"][rows - 1, 0])
    return float(np.sort(sounds["pause_db"][rows, 0] - sounds_db)[len(rows) // 4])


def _seems_narrow(sounds: SoundTable, heard: Heard, calibration: Calibration) -> bool:
    """A dull heart resembles one in a narrow band. But a filter takes away the treble of the pauses too."""
    pauses_db = sounds["pause_db"][heard.diastoles]
    falls = np.median(pauses_db[:, -3] - pauses_db[:, -1]) > _NARROW_FALL_DB
    return heard.muffled > calibration.muffled_from + (0 if falls else _EXTRA_WITHOUT_FALL)


def edges_of_part(sounds: SoundTable, calibration: Calibration) -> list[int]:
    """Where to cut a contact that has no murmur as a whole, but a plain one for a run of its beats."""
    highest = calibration.slope * sounds["murmur"].max(initial=-np.inf)
    if highest + max(calibration.offset, calibration.diastolic_offset) < _PART_FROM:
        return []
    clean = is_clean(sounds)
    for is_s1, offset in ((False, calibration.offset), (True, calibration.diastolic_offset)):
        rows = np.flatnonzero(clean & (sounds["is_s1"] == is_s1))
        log_odds = calibration.slope * sounds["murmur"][rows] + offset
        if len(rows) < ENOUGH_PAUSES or log_odds.mean() > _PART_FROM:
            continue
        sums = np.append(0, np.cumsum(np.minimum(log_odds, _PART_CAP) - _PART_FROM))
        gains = sums - np.minimum.accumulate(sums)
        if gains.max() >= _PART_EXCESS:
            stop = int(gains.argmax())
            start = int(sums[:stop].argmin())
            # Each cut comes before an S1.
            return [int(rows[edge]) - (not is_s1) for edge in (start, stop) if 3 <= edge <= len(rows) - 3]
    return []


def stands_without_rate(verdict: Murmur, sounds: SoundTable, duration_s: float) -> bool:
    """A loud murmur blurs the very sounds that the rate needs. It is still reported, if it is beyond doubt."""
    clean_s = np.diff(sounds["centre_s"], prepend=0.0)[is_clean(sounds)].sum()
    return (verdict.probability or 0) >= _BEYOND_DOUBT and bool(clean_s >= min(0.4 * duration_s, 5))
