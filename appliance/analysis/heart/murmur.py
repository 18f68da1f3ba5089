"""Decides from a table of heart sounds whether there is a murmur, and describes it."""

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

ENOUGH_PHASES = 10  # systoles and diastoles; five beats give a verdict that seldom changes
_CLEAN_FIT = 0.55  # a phase with a lower `fit` is not judged
_MIN_PHASES = 3  # a beat and a half may show a loud murmur
_MIN_PHASES_FOR_ABSENT = 4
_NARROWEST_BAND_HZ = 500  # the two bands below it cut off where most murmurs begin
_NARROW_BANDS: dict[int, MurmurReason] = {120: "the 120 Hz band would hide one", 240: "the 240 Hz band would hide one"}
_CLIPPING_PENALTY = 12  # in log odds, if every sample is clipped; flattened sounds make the phases seem loud
_GATED_UNDER_DB = -36  # hardly any ungated recording on `dev` has diastoles as quiet as this
# From about 350 Hz to 750 Hz, the level in diastole falls by less than this in nearly all unfiltered recordings, and by
# more in a narrow band. Hiss that is added after the filter can hide the fall.
_NARROW_FALL_DB = 14
_EXTRA_WITHOUT_FALL = 1.5  # with no such fall, the network's logit for a narrow band must be this much higher
_PROBABILITY_WITHOUT_RATE = 0.85  # a murmur this probable is reported even if there is no rate
_BOTH_FROM = 2.2  # the log odds that both phases must pass, since a loud murmur also raises the other one's score
# Mistaking S2 for S1 turns a common systolic murmur into an alarming diastolic one, so "diastolic" needs a good fit.
_FIT_FOR_DIASTOLIC = 0.85
_MOST_BEATS = 1000  # spread evenly over a long recording; more would not change the result
_LONG_RECORDING_PENALTY = 0.7  # in log odds, for each factor of e by which the recording is longer than the stretch
# A few beats mimic a murmur twice as often as many beats do. The penalty is 0.8 in log odds for three beats, and
# nothing from twelve beats on.
_FEW_BEATS_PENALTY, _MANY_PHASES = 6.5, 24
# A run of beats has a local murmur if its log odds, each capped at _LOCAL_CAP, exceed _LOCAL_FROM by _LOCAL_EXCESS in
# total.
_LOCAL_FROM, _LOCAL_EXCESS, _LOCAL_CAP = 1.0, 14.0, 4.0
_LOUDNESS_BANDS = slice(1, 6)  # 52 to 410 Hz, out of the table's eight bands
_LOUDNESS_DB: tuple[tuple[float, Loudness], ...] = ((-8.5, "loud"), (-16, "moderate"), (-math.inf, "faint"))


@dataclass(frozen=True)
class SignalPath:
    """What is known about how the sound was recorded: its analog band, its sample rate and its clipping."""

    band_hz: int | None
    rate_hz: float
    clipped_share: float

    def why_not_absent(self) -> MurmurReason | None:
        """The reason why a murmur cannot be ruled out with this band and sample rate, if there is one."""
        if self.band_hz is not None and hides_murmurs(self.band_hz):
            return _NARROW_BANDS.get(self.band_hz, "the sound is too muffled to show one")
        return "the sample rate would hide one" if self.rate_hz < 2 * _NARROWEST_BAND_HZ else None


@dataclass(frozen=True)
class PooledLogits:
    """The network's logits, averaged over the clean beats."""

    systoles: NDArray[np.intp]  # the row of the S2 that ends each clean systole
    diastoles: NDArray[np.intp]  # the row of the S1 that ends each clean diastole
    systolic: float
    diastolic: float
    unclear: float
    muffled: float
    gated: float


def hides_murmurs(band_hz: int | None) -> bool:
    """Whether this analog band is too narrow to rule a murmur out. An unknown band is not."""
    return band_hz is not None and band_hz < _NARROWEST_BAND_HZ


def ends_clean_beat(sounds: SoundTable) -> NDArray[np.bool_]:
    """Which sounds are an S1 that ends a clean phase, whether or not the previous beat had an S2."""
    chosen: NDArray[np.bool_] = sounds["is_s1"] & sounds["linked"] & (sounds["fit"] >= _CLEAN_FIT)
    return chosen


def is_clean(sounds: SoundTable) -> NDArray[np.bool_]:
    """Which sounds end a systole or a diastole that is clean enough to judge."""
    chosen: NDArray[np.bool_] = sounds["linked"] & (sounds["fit"] >= _CLEAN_FIT)
    chosen[1:] &= sounds["is_s1"][1:] != sounds["is_s1"][:-1]
    return chosen


def pool_logits(sounds: SoundTable) -> PooledLogits | None:
    """Average the network's logits over the clean beats. Returns None if there are too few."""
    clean = is_clean(sounds)
    clean[:1] = False
    by_phase = (np.flatnonzero(clean & (sounds["is_s1"] == is_s1)) for is_s1 in (False, True))
    systoles, diastoles = (rows[:: 1 + len(rows) // _MOST_BEATS] for rows in by_phase)
    phases = np.concatenate([systoles, diastoles])
    if len(phases) < _MIN_PHASES or not len(systoles) or not len(diastoles):
        return None
    systolic, diastolic = (float(_pooled(sounds, rows, "murmur")) for rows in (systoles, diastoles))
    unclear, muffled, gated = (float(_pooled(sounds, phases, field)) for field in ("unclear", "muffled", "gated"))
    return PooledLogits(systoles, diastoles, systolic, diastolic, unclear, muffled, gated)


def _pooled(sounds: SoundTable, rows: NDArray[np.intp], field: str) -> Floats:
    """The mean of a field over these rows, weighted by how well each row fits."""
    weight = sounds["fit"][rows] - _CLEAN_FIT + 0.01
    mean: Floats = weight @ sounds[field][rows] / weight.sum()
    return mean


def judge(sounds: SoundTable, calibration: Calibration, signal_path: SignalPath, share: float = 1.0) -> Murmur:
    """The murmur verdict, with the average beat as its evidence.

    `share` is the fraction of the recording's time in contact that these sounds fill. A recording with many stretches
    has more chances of a false alarm, so a smaller share raises the threshold.
    """
    logits, hidden = pool_logits(sounds), signal_path.why_not_absent()
    if logits is None:
        return Murmur(reason="S2 was not heard" if lacks_s2(sounds) else hidden or "too few clean beats")
    systolic = calibration.slope * logits.systolic + calibration.offset
    diastolic = calibration.slope * logits.diastolic + calibration.diastolic_offset
    log_odds = (
        max(systolic, diastolic)
        + _LONG_RECORDING_PENALTY * math.log(share)
        - _CLIPPING_PENALTY * signal_path.clipped_share
    )
    phases = len(logits.systoles) + len(logits.diastoles)
    log_odds -= _FEW_BEATS_PENALTY * max(1 / phases - 1 / _MANY_PHASES, 0)
    # If most beats lack an S2, many other beats can still show a murmur, but they cannot rule one out.
    if lacks_s2(sounds) and (log_odds < 0 or phases < _MANY_PHASES):
        return Murmur(reason="S2 was not heard")
    probability = round(0.5 + 0.5 * math.tanh(log_odds / 2), 4)
    if log_odds >= 0:
        phase: Phase = "systolic" if systolic >= diastolic else "diastolic"
        rows = logits.systoles if phase == "systolic" else logits.diastoles
        doubtful = phase == "diastolic" and sounds["fit"][sounds["linked"]].mean() < _FIT_FOR_DIASTOLIC
        if min(systolic, diastolic) > _BOTH_FROM:
            phase = "both"
        return Murmur(
            "present",
            probability,
            None if doubtful else phase,
            None if doubtful else TIMINGS[int(_pooled(sounds, rows, "timing").argmax())],
            evidence=average_beat(sounds, logits.systoles, logits.diastoles, phase),
            loudness=next(word for least_db, word in _LOUDNESS_DB if _phase_level_db(sounds, rows) >= least_db),
            certainty=certainty(probability),
        )

    reason: MurmurReason | None = None
    if hidden:
        reason = hidden
    elif signal_path.clipped_share > CLIPPED_SHARE:
        reason = "clipping"
    elif logits.gated > calibration.gated_from and _quiet_bass_db(sounds, logits.diastoles) < _GATED_UNDER_DB:
        reason = "a noise gate would hide one"
    elif logits.unclear >= calibration.unclear_from:
        reason = "too noisy"
    elif phases < _MIN_PHASES_FOR_ABSENT or max(systolic, diastolic) >= 0:
        reason = "too few clean beats"
    elif signal_path.band_hz != _NARROWEST_BAND_HZ and _seems_narrow(sounds, logits, calibration):
        # The 500 Hz band also sounds dull, but it is known to be wide enough.
        reason = "the sound is too muffled to show one"
    evidence = average_beat(sounds, logits.systoles, logits.diastoles, None)
    return Murmur("unknown" if reason else "absent", probability, reason=reason, evidence=evidence)


def _phase_level_db(sounds: SoundTable, rows: NDArray[np.intp]) -> float:
    """The level of these phases relative to the heart sounds on either side, since the gain is unknown."""
    sounds_db = (sounds["sound_db"][rows].astype(float) + sounds["sound_db"][rows - 1]) / 2
    return float(np.median((sounds["phase_db"][rows] - sounds_db)[:, _LOUDNESS_BANDS].mean(axis=1)))


def _quiet_bass_db(sounds: SoundTable, rows: NDArray[np.intp]) -> float:
    """The lower quartile of the bass in these phases, relative to the sounds. A living chest always has some bass."""
    sounds_db = np.maximum(sounds["sound_db"][rows, 0], sounds["sound_db"][rows - 1, 0])
    return float(np.sort(sounds["phase_db"][rows, 0] - sounds_db)[len(rows) // 4])


def _seems_narrow(sounds: SoundTable, logits: PooledLogits, calibration: Calibration) -> bool:
    """Whether the sound seems to have come through a narrow band.

    A dull heart sounds much like a heart in a narrow band, but a filter also removes the treble from diastole.
    """
    diastoles_db = sounds["phase_db"][logits.diastoles]
    falls = np.median(diastoles_db[:, -3] - diastoles_db[:, -1]) > _NARROW_FALL_DB
    return logits.muffled > calibration.muffled_from + (0 if falls else _EXTRA_WITHOUT_FALL)


def local_murmur_cuts(sounds: SoundTable, calibration: Calibration) -> list[int]:
    """The rows at which to cut a contact that has a clear murmur in one run of beats, but not as a whole."""
    highest = calibration.slope * sounds["murmur"].max(initial=-np.inf)
    if highest + max(calibration.offset, calibration.diastolic_offset) < _LOCAL_FROM:
        return []
    clean = is_clean(sounds)
    for is_s1, offset in ((False, calibration.offset), (True, calibration.diastolic_offset)):
        rows = np.flatnonzero(clean & (sounds["is_s1"] == is_s1))
        log_odds = calibration.slope * sounds["murmur"][rows] + offset
        if len(rows) < ENOUGH_PHASES or log_odds.mean() > _LOCAL_FROM:
            continue
        sums = np.append(0, np.cumsum(np.minimum(log_odds, _LOCAL_CAP) - _LOCAL_FROM))
        gains = sums - np.minimum.accumulate(sums)
        if gains.max() >= _LOCAL_EXCESS:
            stop = int(gains.argmax())
            start = int(sums[:stop].argmin())
            # Each cut comes before an S1.
            back_to_s1 = 0 if is_s1 else 1
            return [int(rows[edge]) - back_to_s1 for edge in (start, stop) if 3 <= edge <= len(rows) - 3]
    return []


def is_reportable_without_rate(verdict: Murmur, sounds: SoundTable, duration_s: float) -> bool:
    """Whether a murmur is sure enough to report with no rate. A loud murmur can blur the sounds that give the rate."""
    clean_s = np.diff(sounds["centre_s"], prepend=0.0)[is_clean(sounds)].sum()
    return (verdict.probability or 0) >= _PROBABILITY_WITHOUT_RATE and bool(clean_s >= min(0.4 * duration_s, 5))
