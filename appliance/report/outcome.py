"""A patient's outcome in words: what raised each flag, and what could not be heard."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from appliance.analysis.findings import UNRATED_PULSE
from appliance.analysis.person import RATE_LIMITS_BPM
from appliance.constants import Organ, Site
from appliance.recordings.examination import SITES
from appliance.recordings.patients import Visit
from appliance.report import captions, findings_table
from appliance.report.section import ReportSection
from appliance.text import findings as finding_words
from appliance.text import referral as words
from appliance.text import reports as report_words
from appliance.text.plain import capital


@dataclass(frozen=True)
class Ground:
    text: str
    is_flag: bool = False


def grounds(visit: Visit, sections: Sequence[ReportSection]) -> list[Ground]:
    hearts = [section for section in sections if not section.is_lungs]
    return [*(Ground(text, is_flag=True) for text in _flags(visit, hearts)), *map(Ground, _doubts(visit, hearts))]


def advice(visit: Visit, sections: Sequence[ReportSection]) -> str:
    lungs_only = sections and all(section.is_lungs for section in sections)
    return words.LUNGS_ONLY() if lungs_only else words.ADVICE[visit.verdict.outcome]()


def missing_sites(visit: Visit, organ: Organ) -> list[Site]:
    """Those that none of the patient's examinations has."""
    rounds = [one for one in visit.examinations if one.organ == organ]
    return [site for site in SITES[organ] if rounds and not any(site in one.takes for one in rounds)]


def _flags(visit: Visit, sections: Sequence[ReportSection]) -> Iterator[str]:
    verdict = visit.verdict
    if "murmur" in verdict.flags:
        heard = sorted((section for section in sections if section.has_murmur), key=lambda section: -section.gravity)
        yield from _at(findings_table.murmur(verdict.murmur), [_place_of_murmur(section) for section in heard[:1]])
        yield from _at(words.ALSO_A_MURMUR(), [section.heading for section in heard[1:]])
    if "rhythm" in verdict.flags:
        odd = [
            (section.heading, section.findings)
            for section in sections
            if section.findings and section.findings.irregular
        ]
        kinds = captions.listed(list(dict.fromkeys(findings_table.odd_rhythm(findings) for _, findings in odd)))
        yield from _at(finding_words.RHYTHM(), [f"{kinds} ({captions.listed([heading for heading, _ in odd])})"])
    least, most = RATE_LIMITS_BPM[visit.patient.age_group]
    for flag in verdict.flags:
        if flag in words.RATE_FLAGS:
            rate = words.USUAL_RATE(rate=_heart_rate(visit), least=least, most=most)
            yield report_words.ABOUT(subject=words.RATE_FLAGS[flag](), text=rate)


def _place_of_murmur(section: ReportSection) -> str:
    if section.parts[1:] and not (section.parts[0].recording and section.parts[0].recording.site):
        return section.murmur_places
    return section.heading + (section.murmur_places and f" ({section.murmur_places})")


def _heart_rate(visit: Visit) -> str:
    verdict = visit.verdict
    if verdict.heart_rate_bpm is not None:
        return finding_words.RATE(bpm=verdict.heart_rate_bpm)
    telling = verdict.reason in UNRATED_PULSE
    return finding_words.REASONS[verdict.reason]() if telling and verdict.reason else finding_words.NO_RATE()


def _doubts(visit: Visit, sections: Sequence[ReportSection]) -> Iterator[str]:
    if visit.verdict.reason == "rates differ":
        yield words.RATES_DIFFER()
    broken = {one.takes[site].number for one in visit.examinations for site in one.broken_off}
    doubted: dict[str, list[str]] = {words.DAMAGED(): [], words.BROKE_OFF(): [], words.UNCLEAR(): []}
    for section in sections:
        found = section.findings
        if any(part.damage for part in section.parts):
            doubted[words.DAMAGED()].append(section.heading)
        elif any(part.number in broken or part.state == "interrupted" for part in section.parts):
            doubted[words.BROKE_OFF()].append(section.heading)
        elif not found or found.murmur.verdict == "unknown" or not all(part.findings for part in section.parts):
            doubted[words.UNCLEAR()].append(section.heading)
    doubted[report_words.NOT_RECORDED()] = list(map(captions.site_name, missing_sites(visit, "heart")))
    for text, places in doubted.items():
        yield from _at(text, places)


def _at(text: str, places: Sequence[str]) -> Iterator[str]:
    if places:
        yield report_words.ABOUT(subject=capital(text), text=captions.listed(places))
