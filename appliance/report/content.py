"""What a report says, whether it becomes a web page or paper."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from appliance.constants import SITES
from appliance.patients.participant import Participant
from appliance.patients.visit import Visit, notes_of
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.stored import StoredRecording
from appliance.report import captions, drawing, history
from appliance.report.back import BackSite, back_sites
from appliance.report.grounds import GroundLine
from appliance.report.section import ReportSection, grounds_of, shortened, signed_clock, stretch_line
from appliance.text import findings as finding_words
from appliance.text import lungs as lung_words
from appliance.text import referral as referral_words
from appliance.text import reports as words
from appliance.text.plain import capital, printable

# What one sheet has room for.
_REFERRAL_SECTIONS, _REFERRAL_LINES, _NOTICE_LETTERS = 11, 14, 220
_LABEL_LETTERS = 200


@dataclass(frozen=True)
class Report:
    title: str
    sections: tuple[ReportSection, ...]
    recording: Recording | None = None  # that gives the kit and the date
    patient: Patient | None = None
    visit: Visit | None = None  # only in a patient's report, which has an outcome and prints as a referral
    notices: tuple[str, ...] = ()  # beside those of the sections
    problems: tuple[str, ...] = ()  # of damaged sound, for a terminal
    participant: Participant | None = None  # the child whose `visit` it is
    warnings: tuple[str, ...] = ()  # about how the file was read, for the terminal

    @property
    def subject(self) -> str:
        organs = {section.organ for section in self.sections} or {"heart"}
        return words.BOTH_SOUNDS() if len(organs) > 1 else words.SOUNDS_OF[organs.pop()]()

    @property
    def label(self) -> str:
        return shortened(printable(self.patient.label or ""), _LABEL_LETTERS) if self.patient else ""

    @property
    def origin(self) -> list[str]:
        """Which age and site, which kit, and when."""
        if (recording := self.recording) is None:
            return []
        numbered = self.patient if self.patient and self.patient.number is not None else None
        parts = self.sections[0].parts if self.sections and not self.visit else ()
        said = (
            numbered and captions.age_group(numbered),
            numbered and printable(numbered.group or ""),
            numbered and parts and captions.recording_name(parts[0]),
            parts and recording.site and words.AT_SITE(site=captions.site_name(recording.site)),
            recording.kit and words.KIT(name=captions.kit_name(recording)),
            captions.date(recording),
        )
        return [part for part in said if part and isinstance(part, str)]

    @property
    def limits(self) -> str:
        has_ecg = any(section.excerpt and section.excerpt.ecg is not None for section in self.sections)
        has_lungs = any(section.findings and section.findings.lungs for section in self.sections)
        said = (
            lung_words.NO_DIAGNOSIS if self._lacks_heart else words.LIMITS,
            *([words.ECG_LIMITS] if has_ecg else []),
            *([lung_words.LIMITS, lung_words.CRACKLES_CAUTION] if has_lungs else []),
        )
        return " ".join(phrase() for phrase in said)

    @property
    def advice(self) -> str:
        if self.visit is None:
            return ""
        advice = referral_words.ADVICE[self.visit.assessment.outcome]()
        return f"{advice} {referral_words.LUNGS_ONLY()}" if self._lacks_heart else advice

    @property
    def back(self) -> list[BackSite]:
        """Nothing unless a lung round was begun."""
        return back_sites(self.sections) if self.visit else []

    @property
    def grounds(self) -> list[GroundLine]:
        return grounds_of(self.visit, self.sections) if self.visit else []

    @property
    def answers(self) -> list[history.ShownAnswer]:
        return history.answers_of(self.participant.own(self.visit)) if self.participant and self.visit else []

    @property
    def has_conflict(self) -> bool:
        return bool(self.participant and self.visit and self.participant.own(self.visit).has_conflict)

    @property
    def visits(self) -> list[history.ShownVisit]:
        """Nothing unless the child has several."""
        visits = self.participant.visits if self.participant else ()
        return list(map(history.shown_visit, visits)) if visits[1:] else []

    @property
    def damages(self) -> list[str]:
        return self._by_section(lambda section: (text for part in section.parts for text in captions.damages(part)))

    @property
    def missing_sites(self) -> list[str]:
        """Of an examination that was begun."""
        heard = {notes_of(parts).site for parts in self.visit.counted} if self.visit else set()
        begun = (sites for sites in SITES.values() if heard.intersection(sites))
        return [captions.site_name(site) for sites in begun for site in sites if site not in heard]

    @property
    def uncounted(self) -> list[StoredRecording]:
        counted = {part.number for section in self.sections for part in section.parts}
        return [one for one in self.visit.recordings if one.number not in counted] if self.visit else []

    @property
    def referral_sections(self) -> list[ReportSection]:
        return [self.sections[index] for index in foremost(self.sections, _REFERRAL_SECTIONS)]

    @property
    def strip_legend(self) -> str:
        styles = (drawing.STYLES[section.organ] for section in self.referral_sections if section.has_strip)
        legends = (style.legend(seconds=style.strip_s, hz=style.spectrum.top_hz) for style in styles)
        return " ".join(dict.fromkeys(legends))

    @property
    def referral_notices(self) -> list[str]:
        """Damage comes first, and marks last."""
        said = self.damages + self._by_section(
            lambda section: (text for one in section.parts for text in captions.notices(one))
        )
        said += self._by_section(
            lambda section: (section.first_shown, words.PARTS(len(section.parts)) if section.parts[1:] else "")
        )
        said = list(dict.fromkeys(said))
        said += [one.in_a_line for one in reversed(self.visits) if one.visit.patient != self.patient]
        said += [f"{section.heading}, {stretch_line(one)}" for section in self.sections for one in section.stretches[0]]
        said += [
            f"{section.heading}, {signed_clock(at_s)}. {text}"
            for section in self.sections
            for at_s, text in section.marks
        ]
        most = _REFERRAL_LINES - len(self.referral_sections)
        kept = [*self.notices, *(shortened(printable(text), _NOTICE_LETTERS) for text in said[:most])]
        if more := len(said[most:]):
            kept.append(referral_words.MORE_NOTICES(more))
        if more := len(self.sections[_REFERRAL_SECTIONS:]):
            kept.append(referral_words.MORE_RECORDINGS(more))
        return kept

    @property
    def _lacks_heart(self) -> bool:
        return bool(self.sections) and all(section.organ != "heart" for section in self.sections)

    def _by_section(self, texts_of: Callable[[ReportSection], Iterable[str]]) -> list[str]:
        """Each text once, with the sections that it is said of."""
        told: dict[str, dict[str, None]] = {}
        for section in self.sections:
            for text in filter(None, texts_of(section)):
                told.setdefault(text, {})[section.heading] = None
        return [words.ABOUT(subject=captions.listed(list(headings)), text=text) for text, headings in told.items()]


def outcome_name(visit: Visit) -> str:
    return capital(finding_words.OUTCOMES[visit.assessment.outcome]())


def foremost(sections: Sequence[ReportSection], most: int) -> list[int]:
    """The places of those to show where there is no room for all, in their own order."""
    ranked = sorted(range(len(sections)), key=lambda index: -sections[index].gravity)
    return sorted(ranked[:most])
