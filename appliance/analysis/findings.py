"""The results of the analysis. The field names are also those of the JSON, so they are part of the public interface.

A new field needs a default, so that stored recordings can still be opened. This module imports no numpy.
"""

from dataclasses import dataclass, fields, make_dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from appliance.constants import Organ

METHODS = ("model", "comparator", "peaks", "energy")
QRS_TO_S1_MIDDLE_S = (-0.05, 0.22)  # the least and the greatest delay from the tip of a QRS to the middle of its S1

Reason = Literal[  # why there is no rate
    "no contact",
    "too noisy",
    "clipping",
    "too short",
    "the sound is an ECG",
    "too slow",
    "too fast",
    "rates differ",  # the stretches or sites have rates that are too different to average
    "lung mode",  # the heart is not analysed in lung sound
]
# The reasons for which there is no rate although the beats were heard.
BEATS_WITHOUT_RATE: tuple[Reason, ...] = ("too slow", "too fast", "rates differ")
MurmurReason = Literal[
    Reason,
    "too few clean beats",
    "S2 was not heard",
    "a noise gate would hide one",
    "the 120 Hz band would hide one",
    "the 240 Hz band would hide one",
    "the sample rate would hide one",
    "the sound is too muffled to show one",
    "the comparator method does not look for murmurs",
    "the peaks method does not look for murmurs",
    "the energy method does not look for murmurs",
]
LungReason = Literal[
    "no breath heard",
    "too noisy",
    "clipping",
    "too short",
    "the band is too narrow",
    "not confirmed",  # only for a whole person: a site had the sound, but the sites together are not sure enough
]
LungSound = Literal["wheeze", "crackles"]  # "wheeze" includes rhonchi and stridor
LUNG_SOUNDS: tuple[LungSound, ...] = get_args(LungSound)
EcgReason = Literal["lead off", "no clear QRS", "too short"]
Rhythm = Literal["regular", "extra beats", "irregular"]  # variation with breathing counts as regular
RateSource = Literal["sound", "ecg"]
Verdict = Literal["present", "absent", "unknown"]
Phase = Literal["systolic", "diastolic", "both"]
Timing = Literal["early", "mid", "late", "holo"]
Loudness = Literal["faint", "moderate", "loud"]
Certainty = Literal["possible", "likely", "clear"]


@dataclass(frozen=True, slots=True)
class Sound:
    """One heart sound. Times are seconds from the first sample."""

    kind: Literal["S1", "S2"]
    start: float
    end: float

    def __reduce__(self) -> tuple[type["Sound"], tuple[str, float, float]]:
        """Pickle quickly. Each live reading sends dozens of sounds through a pipe, and the default way is slow."""
        return Sound, (self.kind, self.start, self.end)


@dataclass(frozen=True, slots=True)
class Beat:
    """One whole cycle, from the middle of an S1 to the middle of the next."""

    start_s: float
    interval_s: float
    systole_s: float
    diastole_s: float
    qrs_to_s1_s: float | None = None  # this and the next are from the onset of the QRS to the onset of the sound
    qrs_to_s2_s: float | None = None


@dataclass(frozen=True)
class Evidence:
    """The energy of the average beat, from the onset of one S1 to that of the next."""

    level_db: tuple[float, ...]  # evenly spaced over the cycle; 0 dB is the loudest point
    cycle_s: float
    s1_s: tuple[float, float]  # this and the next two give starts and ends within the cycle
    s2_s: tuple[float, float]
    murmur_s: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Murmur:
    """The verdict on a murmur, and a description of the murmur if one is present."""

    verdict: Verdict = "unknown"
    probability: float | None = None
    phase: Phase | None = None
    timing: Timing | None = None
    reason: MurmurReason | None = None  # why the verdict is unknown
    evidence: Evidence | None = None
    loudness: Loudness | None = None  # this and the next are given only if a murmur is present
    certainty: Certainty | None = None


@dataclass(frozen=True)
class EcgFindings:
    """What the ECG showed, and how it was timed against the heart sounds."""

    usable: bool
    reason: EcgReason | None = None  # why the ECG is not usable
    qrs_s: tuple[float, ...] = ()
    qrs_to_s1_s: float | None = None
    heart_rate_bpm: float | None = None
    unheard_beats: int | None = None  # the QRS complexes that had no audible S1; None if that could not be counted
    qrs_to_s2_s: float | None = None
    # The interval from each QRS to the next. It is None where a QRS may have been missed between them.
    rr_s: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class Variability:
    """Heart rate variability, from the intervals between normal beats."""

    source: RateSource
    intervals: int
    mean_nn_ms: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float
    lf_ms2: float | None = None  # this and the next two need two minutes of beats
    hf_ms2: float | None = None
    lf_hf: float | None = None
    starts_s: tuple[float, ...] = ()  # the QRS or the S1 with which each of the intervals begins


@dataclass(frozen=True)
class LungVerdict:
    """The verdict on one kind of lung sound."""

    verdict: Verdict = "unknown"
    probability: float | None = None


@dataclass(frozen=True, slots=True)
class LungEvent:
    """One wheeze, or one run of crackles."""

    kind: LungSound
    start: float
    end: float


@dataclass(frozen=True)
class Lungs:
    """The findings for lung sound."""

    wheeze: LungVerdict = LungVerdict()
    crackles: LungVerdict = LungVerdict()
    events: tuple[LungEvent, ...] = ()  # only for the kinds whose verdict is present
    reason: LungReason | None = None  # why a verdict is unknown

    def of(self, kind: LungSound) -> LungVerdict:
        return self.wheeze if kind == "wheeze" else self.crackles

    @property
    def present(self) -> tuple[LungSound, ...]:
        return tuple(kind for kind in LUNG_SOUNDS if self.of(kind).verdict == "present")

    @property
    def is_judged(self) -> bool:
        """Whether a wheeze or crackles were found, or both were ruled out."""
        return bool(self.present) or self.wheeze.verdict == self.crackles.verdict == "absent"


@dataclass(frozen=True)
class HeartFindings:
    """The fields that a whole recording, one stretch of it and a live reading have in common.

    A missing rate always has a reason.

    A new field keeps its default until it is computed, separately, in each of these places: `ModelMethod._stretch` for
    a stretch, `joining.join_stretches` for a whole recording, and `LiveAnalyzer._read` for a live reading.
    """

    heart_rate_bpm: float | None = None
    reason: Reason | None = None
    murmur: Murmur = Murmur()
    rhythm: Rhythm | None = None
    irregular: bool = False  # true for extra beats, an irregular rhythm or a pause
    pause_s: float | None = None  # the interval from beat to beat across the longest pause
    pause_doubtful: bool = False  # a quiet interval may have been either a pause or lost contact
    rate_from: RateSource | None = None
    beat_count: int = 0  # always 0 in a live reading, which has `clean_beats` instead
    split_s2_s: float | None = None  # only the classic method "energy" measures this


def heart_fields(source: HeartFindings) -> dict[str, Any]:
    """The values of the fields of `HeartFindings`, for building one kind of findings from another."""
    return {field.name: getattr(source, field.name) for field in fields(HeartFindings)}


@dataclass(frozen=True, kw_only=True)
class Stretch(HeartFindings):
    """The findings for the section of a recording that belongs to one contact."""

    start: float
    end: float


# Programs may pass the fields of `Findings` by position, so this base class keeps them in their released order.
_RELEASED_ORDER = (
    "heart_rate_bpm", "reason", "sounds", "murmur", "quality", "irregular", "beat_count", "beats", "ecg", "split_s2_s",
    "duration_s", "method", "rhythm", "pause_s", "pause_doubtful", "rate_from", "stretches", "model", "lungs",
    "breaths_per_min", "hrv",
)  # fmt: skip
if TYPE_CHECKING:
    _InReleasedOrder = object
else:
    _InReleasedOrder = make_dataclass("_InReleasedOrder", [(name, Any, None) for name in _RELEASED_ORDER], frozen=True)


@dataclass(frozen=True)
class Findings(HeartFindings, _InReleasedOrder):
    """The result for a whole recording."""

    sounds: tuple[Sound, ...] = ()
    quality: int | None = None  # 0 to 100; None for the classic methods
    beats: tuple[Beat, ...] = ()
    ecg: EcgFindings | None = None
    duration_s: float = 0.0
    method: str = "model"
    stretches: tuple[Stretch, ...] = ()
    model: str | None = None  # the version, and a hash of the weights
    lungs: Lungs | None = None  # only for lung sound
    breaths_per_min: int | None = None  # counted from the user's taps, and never estimated from the sound
    hrv: Variability | None = None  # None unless nearly all the beats are reliable

    @property
    def organ(self) -> Organ:
        return "lung" if self.reason == "lung mode" else "heart"


def without_beats(findings: Findings) -> Findings:
    """A copy of the findings without the lists that have an item for each beat."""
    ecg, hrv = findings.ecg, findings.hrv
    return replace(
        findings,
        sounds=(),
        beats=(),
        ecg=ecg and replace(ecg, qrs_s=(), rr_s=()),
        hrv=hrv and replace(hrv, starts_s=()),
    )


def of_lung_sound(duration_s: float, lungs: Lungs | None = None, model: str | None = None) -> Findings:
    """The findings for lung sound. The heart is not judged, because breathing could be mistaken for a murmur."""
    unjudged = Murmur(reason="lung mode")
    return Findings(reason="lung mode", murmur=unjudged, duration_s=round(duration_s, 3), model=model, lungs=lungs)
