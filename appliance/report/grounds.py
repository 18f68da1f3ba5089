"""Describes the grounds of an outcome for a report, the terminal and the LCD. This module does not import numpy."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from appliance.constants import AgeGroup
from appliance.patients.grounds import FLAGS, Ground
from appliance.patients.outcome import Assessment
from appliance.patients.rate_grounds import NOT_MEASURED_AGAIN
from appliance.patients.rate_limits import RATE_LIMITS_BPM
from appliance.report import captions, findings_table
from appliance.report.finding_rows import percent
from appliance.text import findings as finding_words
from appliance.text import grounds as words
from appliance.text import lungs as lung_words
from appliance.text import reports as report_words
from appliance.text.phrase import Phrase, worded
from appliance.text.plain import capital

PlaceNamer = Callable[[Ground], str]  # names the site or the recording that a ground is about
_NAMED_ON_LCD = 2  # the most places that the LCD names for one code
_BREATHING_CODES = ("fast breathing", "age needed")


@dataclass(frozen=True)
class GroundLine:
    """One line about the grounds. `is_flag` is true for a flag, and false for a doubt or a remark."""

    text: str
    is_flag: bool = False


def in_full(assessment: Assessment, age_group: AgeGroup | None, place: PlaceNamer) -> list[GroundLine]:
    """Return the lines for a report or the terminal: one for each code, which names each site with its figure."""
    lines = []
    for code, grounds in _by_code(assessment):
        places = [_place_with_figure(ground, place) for ground in grounds]
        if code == "murmur":
            texts = [_about(findings_table.murmur(assessment.murmur), places[:1])]
            if len(places) > 1:
                texts.append(_about(words.ALSO_A_MURMUR(), places[1:]))
        elif code in ("slow", "fast"):
            least, most = RATE_LIMITS_BPM[age_group]
            usual = words.USUAL_RATE(rate=_rate(assessment, grounds), least=least, most=most)
            texts = [_about(_subject(code), [f"{usual} ({captions.listed(list(map(place, grounds)))})"])]
        elif code in _BREATHING_CODES:
            texts = [_about(_subject(code), [_breathing(grounds[0], age_group)])]
        elif code == "rates differ":
            texts = [f"{words.RATES_DIFFER()} {captions.listed(places)}"]
        else:
            texts = [_about(_subject(code), places)]
        lines += [GroundLine(text, code in FLAGS) for text in texts]
    return lines + [GroundLine(text) for text in _after_rest(assessment, words.NOT_MEASURED_AGAIN)]


def _place_with_figure(ground: Ground, place: PlaceNamer) -> str:
    figure = _figure(ground)
    return f"{place(ground)} ({figure})" if figure else place(ground)


def in_brief(assessment: Assessment, place: PlaceNamer) -> list[str]:
    """Return short lines for the LCD: the flags, or the doubts if there is no flag."""
    lines = []
    for code, grounds in _by_code(assessment):
        if assessment.flags and code not in FLAGS:
            break
        if code in ("slow", "fast"):
            lines.append(_about(finding_words.FLAGS[code](), [_rate(assessment, grounds)]))
        elif code in _BREATHING_CODES:
            lines.append(_about(_subject(code), [lung_words.PER_MINUTE_IN_BRIEF(rate=grounds[0].figure)]))
        elif code == "rates differ":
            lines.append(words.ONE_PATIENT())
        else:
            lines.append(_about(_subject(code), list(map(place, grounds)), _NAMED_ON_LCD))
    return lines + _after_rest(assessment, words.NO_SECOND)


def _after_rest(assessment: Assessment, not_measured: Phrase) -> list[str]:
    """Give the heart rate after a rest, even if it cleared the flag, or say that it was not measured."""
    if any(ground.detail == NOT_MEASURED_AGAIN for ground in assessment.grounds):
        return [not_measured()] if assessment.awaits_rest else []
    rate_bpm = assessment.rate_after_rest_bpm
    return [words.RATE_AFTER_REST(rate=finding_words.RATE(bpm=rate_bpm))] if rate_bpm else []


def _by_code(assessment: Assessment) -> Iterator[tuple[str, list[Ground]]]:
    return ((code, list(grounds)) for code, grounds in groupby(assessment.grounds, key=lambda ground: ground.code))


def _subject(code: str) -> str:
    return words.SUBJECTS[code]()


def _about(subject: str, places: Sequence[str], most: int = captions.MOST_LISTED) -> str:
    """Return a line such as "Wheeze: Upper L, Lower R"."""
    listed = captions.listed(list(filter(None, places)), most)
    return report_words.ABOUT(subject=capital(subject), text=listed) if listed else capital(subject)


def _rate(assessment: Assessment, grounds: Sequence[Ground]) -> str:
    """Describe the patient's overall rate if it is beyond the limit, and otherwise the most extreme rate of a site."""
    is_slow = grounds[0].code == "slow"
    limit = grounds[0].limit or 0
    rate_bpm = assessment.heart_rate_bpm
    is_beyond_limit = rate_bpm and (round(rate_bpm) < limit if is_slow else round(rate_bpm) > limit)
    if not is_beyond_limit:
        extreme = min if is_slow else max
        rate_bpm = extreme((ground.figure for ground in grounds if ground.figure), default=None)
    return finding_words.RATE(bpm=rate_bpm) if rate_bpm else worded(finding_words.REASONS, grounds[0].detail)


def _breathing(ground: Ground, age_group: AgeGroup | None) -> str:
    rate = lung_words.PER_MINUTE(rate=ground.figure)
    if ground.limit is None:
        return rate
    text = lung_words.FAST_FROM(rate=rate, limit=ground.limit)
    return f"{text} ({lung_words.YOUNG_INFANT()})" if age_group in ("infant", None) else text


def _figure(ground: Ground) -> str:
    """Describe the number or the detail behind a ground, such as a probability or a rate. The LCD does not show it."""
    figure = ground.figure
    match ground.code:
        case "murmur" | "wheeze" | "crackles" | "unconfirmed murmur" | "unconfirmed wheeze" | "unconfirmed crackles":
            return "" if figure is None else percent(figure)
        case "rhythm" | "unconfirmed rhythm" if ground.detail == "pause":
            return finding_words.PAUSE(seconds=figure)
        case "rhythm" | "unconfirmed rhythm" | "rates differ":
            texts = worded(finding_words.RHYTHMS, ground.detail), finding_words.RATE(bpm=figure) if figure else ""
            return ", ".join(filter(None, texts))
        case "too noisy":
            return finding_words.OF_100(score=figure)
    return worded(finding_words.REASONS, ground.detail)
