"""The grounds of an outcome in words, for a report, a terminal and the LCD. Imports no numpy."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from appliance.constants import AgeGroup
from appliance.patients.grounds import FLAGS, Ground
from appliance.patients.outcome import Assessment
from appliance.patients.rate_grounds import NOT_MEASURED_AGAIN
from appliance.patients.rate_limits import RATE_LIMITS_BPM
from appliance.report import captions, findings_table
from appliance.report.shown import percent
from appliance.text import findings as finding_words
from appliance.text import grounds as words
from appliance.text import lungs as lung_words
from appliance.text import reports as report_words
from appliance.text.phrase import Phrase, worded
from appliance.text.plain import capital

Place = Callable[[Ground], str]  # names the site or the recording that a ground is about
_NAMED_ON_LCD = 2
_OF_BREATHING = ("fast breathing", "age needed")


@dataclass(frozen=True)
class GroundLine:
    text: str
    is_flag: bool = False


def in_full(assessment: Assessment, age_group: AgeGroup | None, place: Place) -> list[GroundLine]:
    """A line for each code, which names each site with its figure."""
    lines = []
    for code, grounds in _by_code(assessment):
        places = [place(one) + (f" ({figure})" if (figure := _figure(one)) else "") for one in grounds]
        texts = [_about(_subject(code), places)]
        if code == "murmur":
            texts = [_about(findings_table.murmur(assessment.murmur), places[:1])]
            texts += [_about(words.ALSO_A_MURMUR(), places[1:])] if places[1:] else []
        elif code in ("slow", "fast"):
            least, most = RATE_LIMITS_BPM[age_group]
            usual = words.USUAL_RATE(rate=_rate(assessment, grounds), least=least, most=most)
            texts = [_about(_subject(code), [f"{usual} ({captions.listed(list(map(place, grounds)))})"])]
        elif code in _OF_BREATHING:
            texts = [_about(_subject(code), [_breathing(grounds[0], age_group)])]
        elif code == "rates differ":
            texts = [f"{words.RATES_DIFFER()} {captions.listed(places)}"]
        lines += [GroundLine(text, code in FLAGS) for text in texts]
    return lines + [GroundLine(text) for text in _of_rest(assessment, words.NOT_MEASURED_AGAIN)]


def in_brief(assessment: Assessment, place: Place) -> list[str]:
    """For the LCD: the flags, or with none the doubts."""
    lines = []
    for code, grounds in _by_code(assessment):
        if assessment.flags and code not in FLAGS:
            break
        if code in ("slow", "fast"):
            lines.append(_about(finding_words.FLAGS[code](), [_rate(assessment, grounds)]))
        elif code in _OF_BREATHING:
            lines.append(_about(_subject(code), [lung_words.PER_MINUTE_IN_BRIEF(rate=grounds[0].figure)]))
        elif code == "rates differ":
            lines.append(words.ONE_PATIENT())
        else:
            lines.append(_about(_subject(code), list(map(place, grounds)), _NAMED_ON_LCD))
    return lines + _of_rest(assessment, words.NO_SECOND)


def _of_rest(assessment: Assessment, not_made: Phrase) -> list[str]:
    """What became of the second measurement. It is said also where that has lifted the flag."""
    if any(one.detail == NOT_MEASURED_AGAIN for one in assessment.grounds):
        return [not_made()] if assessment.awaits_rest else []
    rate_bpm = assessment.rate_after_rest_bpm
    return [words.RATE_AFTER_REST(rate=finding_words.RATE(bpm=rate_bpm))] if rate_bpm else []


def _by_code(assessment: Assessment) -> Iterator[tuple[str, list[Ground]]]:
    return ((code, list(grounds)) for code, grounds in groupby(assessment.grounds, key=lambda one: one.code))


def _subject(code: str) -> str:
    return words.SUBJECTS[code]()


def _about(subject: str, places: Sequence[str], most: int = captions.MOST_LISTED) -> str:
    listed = captions.listed(list(filter(None, places)), most)
    return report_words.ABOUT(subject=capital(subject), text=listed) if listed else capital(subject)


def _rate(assessment: Assessment, grounds: Sequence[Ground]) -> str:
    """The person's if that is beyond the limit, and otherwise the one that is furthest out."""
    furthest, limit = min if grounds[0].code == "slow" else max, grounds[0].limit or 0
    rate_bpm = assessment.heart_rate_bpm
    if not rate_bpm or furthest(limit, round(rate_bpm)) == limit:
        rate_bpm = furthest((one.figure for one in grounds if one.figure), default=None)
    return finding_words.RATE(bpm=rate_bpm) if rate_bpm else worded(finding_words.REASONS, grounds[0].detail)


def _breathing(ground: Ground, age_group: AgeGroup | None) -> str:
    rate = lung_words.PER_MINUTE(rate=ground.figure)
    if ground.limit is None:
        return rate
    said = lung_words.FAST_FROM(rate=rate, limit=ground.limit)
    return f"{said} ({lung_words.YOUNG_INFANT()})" if age_group in ("infant", None) else said


def _figure(ground: Ground) -> str:
    figure = ground.figure
    match ground.code:
        case "murmur" | "wheeze" | "crackles" | "unconfirmed murmur" | "unconfirmed wheeze" | "unconfirmed crackles":
            return "" if figure is None else percent(figure)
        case "rhythm" | "unconfirmed rhythm" if ground.detail == "pause":
            return finding_words.PAUSE(seconds=figure)
        case "rhythm" | "unconfirmed rhythm" | "rates differ":
            said = worded(finding_words.RHYTHMS, ground.detail), finding_words.RATE(bpm=figure) if figure else ""
            return ", ".join(filter(None, said))
        case "too noisy":
            return finding_words.OF_100(score=figure)
    return worded(finding_words.REASONS, ground.detail)
