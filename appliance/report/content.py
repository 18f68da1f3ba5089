"""The content of a report, which is the same for the web page and for paper."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from appliance.constants import SITES
from appliance.patients.participant import Participant
from appliance.patients.visit import Visit, metadata_of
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

# The referral must fit on one sheet, which has room for this much.
_REFERRAL_SECTIONS = 11
_REFERRAL_LINES = 14  # sections and notices together
_NOTICE_LETTERS = 220
_LABEL_LETTERS = 200


@dataclass(frozen=True)
class Report:
    """A report on a file, a recording or a patient. Its properties are what the templates and `paper` show."""

    title: str
    sections: tuple[ReportSection, ...]
    recording: Recording | None = None  # the recording that gives the kit's name and the date
    patient: Patient | None = None
    visit: Visit | None = None  # set only in a patient's report, which has an outcome and prints as a referral
    notices: tuple[str, ...] = ()  # in addition to the notices of the sections
    problems: tuple[str, ...] = ()  # about damaged sound, for the terminal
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
        """The details under the title: the age group, class, recording, site, kit and date, as far as they apply."""
        if (recording := self.recording) is None:
            return []
        stored = self.sections[0].recordings if self.sections and not self.visit else ()
        details = []
        if self.patient and self.patient.number is not None:
            details += [captions.age_group(self.patient), printable(self.patient.group or "")]
            if stored:
                details.append(captions.recording_name(stored[0]))
        if stored and recording.site:
            details.append(words.AT_SITE(site=captions.site_name(recording.site)))
        if recording.kit:
            details.append(words.KIT(name=captions.kit_name(recording)))
        details.append(captions.date(recording))
        return [detail for detail in details if detail]

    @property
    def limits(self) -> str:
        """The disclaimer for the footer, with the limits of the ECG and of the lung findings where they apply."""
        has_ecg = any(section.excerpt and section.excerpt.ecg is not None for section in self.sections)
        has_lungs = any(section.findings and section.findings.lungs for section in self.sections)
        phrases = [lung_words.NO_DIAGNOSIS if self._lacks_heart else words.LIMITS]
        if has_ecg:
            phrases.append(words.ECG_LIMITS)
        if has_lungs:
            phrases += [lung_words.LIMITS, lung_words.CRACKLES_CAUTION]
        return " ".join(phrase() for phrase in phrases)

    @property
    def advice(self) -> str:
        if self.visit is None:
            return ""
        advice = referral_words.ADVICE[self.visit.assessment.outcome]()
        return f"{advice} {referral_words.LUNGS_ONLY()}" if self._lacks_heart else advice

    @property
    def back(self) -> list[BackSite]:
        """The sites in the picture of the back. There are none unless a lung round was begun."""
        return back_sites(self.sections) if self.visit else []

    @property
    def grounds(self) -> list[GroundLine]:
        return grounds_of(self.visit, self.sections) if self.visit else []

    @property
    def answers(self) -> list[history.AnswerText]:
        return history.answers_of(self.participant.own(self.visit)) if self.participant and self.visit else []

    @property
    def has_conflict(self) -> bool:
        """Whether the doctors' answers about this visit conflict."""
        return bool(self.participant and self.visit and self.participant.own(self.visit).has_conflict)

    @property
    def visits(self) -> list[history.VisitText]:
        """All the child's visits, or none if there is only this one."""
        visits = self.participant.visits if self.participant else ()
        return list(map(history.visit_text, visits)) if len(visits) > 1 else []

    @property
    def damages(self) -> list[str]:
        return self._by_section(
            lambda section: (text for stored in section.recordings for text in captions.damages(stored))
        )

    @property
    def missing_sites(self) -> list[str]:
        """The names of the sites that are lacking from an examination or a lung round that was begun."""
        recorded = {metadata_of(chain).site for chain in self.visit.counted} if self.visit else set()
        begun = (sites for sites in SITES.values() if recorded.intersection(sites))
        return [captions.site_name(site) for sites in begun for site in sites if site not in recorded]

    @property
    def uncounted(self) -> list[StoredRecording]:
        """The patient's recordings that do not count toward the outcome, because they were skipped or repeated."""
        counted = {stored.number for section in self.sections for stored in section.recordings}
        return [stored for stored in self.visit.recordings if stored.number not in counted] if self.visit else []

    @property
    def referral_sections(self) -> list[ReportSection]:
        return [self.sections[index] for index in most_notable(self.sections, _REFERRAL_SECTIONS)]

    @property
    def strip_legend(self) -> str:
        """The explanation of the strips, which are the few seconds of each recording that the referral draws."""
        styles = (drawing.STYLES[section.organ] for section in self.referral_sections if section.has_strip)
        legends = (style.legend(seconds=style.strip_s, hz=style.spectrum.top_hz) for style in styles)
        return " ".join(dict.fromkeys(legends))

    @property
    def referral_notices(self) -> list[str]:
        """As many notices as fit on the referral, in order of importance: damage first, and the user's marks last."""
        notices = self.damages
        notices += self._by_section(
            lambda section: (text for stored in section.recordings for text in captions.notices(stored))
        )
        notices += self._by_section(
            lambda section: (
                section.original_findings,
                words.PARTS(len(section.recordings)) if len(section.recordings) > 1 else "",
            )
        )
        notices = list(dict.fromkeys(notices))
        notices += [other.in_a_line for other in reversed(self.visits) if other.visit.patient != self.patient]
        for section in self.sections:
            stretches, _ = section.stretches
            notices += [f"{section.heading}, {stretch_line(stretch)}" for stretch in stretches]
        for section in self.sections:
            notices += [f"{section.heading}, {signed_clock(at_s)}. {text}" for at_s, text in section.marks]
        room = _REFERRAL_LINES - len(self.referral_sections)
        kept = [*self.notices, *(shortened(printable(text), _NOTICE_LETTERS) for text in notices[:room])]
        if len(notices) > room:
            kept.append(referral_words.MORE_NOTICES(len(notices) - room))
        if len(self.sections) > _REFERRAL_SECTIONS:
            kept.append(referral_words.MORE_RECORDINGS(len(self.sections) - _REFERRAL_SECTIONS))
        return kept

    @property
    def _lacks_heart(self) -> bool:
        return bool(self.sections) and all(section.organ != "heart" for section in self.sections)

    def _by_section(self, texts_of: Callable[[ReportSection], Iterable[str]]) -> list[str]:
        """Return each distinct text once, preceded by the headings of the sections to which it applies."""
        headings_of: dict[str, dict[str, None]] = {}
        for section in self.sections:
            for text in filter(None, texts_of(section)):
                headings_of.setdefault(text, {})[section.heading] = None
        return [
            words.ABOUT(subject=captions.listed(list(headings)), text=text) for text, headings in headings_of.items()
        ]


def outcome_name(visit: Visit) -> str:
    return capital(finding_words.OUTCOMES[visit.assessment.outcome]())


def most_notable(sections: Sequence[ReportSection], most: int) -> list[int]:
    """Return the indices of the `most` sections with the highest priority, in their original order."""
    ranked = sorted(range(len(sections)), key=lambda index: -sections[index].priority)
    return sorted(ranked[:most])
