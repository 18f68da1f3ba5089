"""One section of a report. It covers a file, or a recording with all the parts that it was stored in."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from appliance.analysis.findings import Findings, Stretch, of_lung_sound
from appliance.constants import SITES, Organ
from appliance.patients.grounds import Ground
from appliance.patients.visit import Visit, findings_of, notes_of
from appliance.recordings.recording import Mark, Recording
from appliance.recordings.stored import WITHOUT_SOUND, StoredRecording
from appliance.report import captions, findings_table, grounds
from appliance.report.excerpt import Excerpt
from appliance.report.grounds import GroundLine
from appliance.report.shown import Headline
from appliance.text import findings as finding_words
from appliance.text import grounds as ground_words
from appliance.text import lungs as lung_words
from appliance.text import reports as words
from appliance.text.phrase import worded
from appliance.text.plain import clock, printable

_SITE_ORDER = (*SITES["heart"], None, *SITES["lung"])
_MAX_EVENTS = 100
_MAX_STRETCHES = 60
_MAX_NOTE_LETTERS = 500


@dataclass(frozen=True)
class ReportSection:
    heading: str
    findings: Findings | None  # of all its parts
    parts: tuple[StoredRecording, ...] = ()  # none for a file
    excerpt: Excerpt | None = None  # of `shown`; None where the sound is unreadable, or the page has no room for it

    @classmethod
    def of(cls, parts: tuple[StoredRecording, ...]) -> "ReportSection":
        site = ground_words.AFTER_REST() if notes_of(parts).after_rest else captions.site_name(notes_of(parts).site)
        findings = findings_of(parts)
        count = lung_words.BREATHING_RATE() if notes_of(parts).breaths_per_min is not None else ""
        return cls(
            site or count or captions.recording_name(parts[0]),
            findings and as_shown(findings, parts[0].recording),
            parts,
        )

    @property
    def organ(self) -> Organ:
        return self.findings.organ if self.findings else notes_of(self.parts).organ

    @property
    def has_murmur(self) -> bool:
        return bool(self.findings and self.findings.murmur.verdict == "present")

    @property
    def notable(self) -> bool:
        return self.gravity > 0

    @property
    def gravity(self) -> float:
        """The surest murmur or lung sound first, then an odd rhythm."""
        return _gravity(self.findings)

    @property
    def has_strip(self) -> bool:
        """On the referral, which has no room for the sound of a breath count."""
        return self.excerpt is not None and self.excerpt.findings.breaths_per_min is None

    @property
    def has_losses(self) -> bool:
        return any(map(captions.losses, self.parts))

    @property
    def shown(self) -> StoredRecording | None:
        """The part that is most worth hearing."""

        def worth(part: StoredRecording) -> tuple[bool, float, int]:
            return part.damage not in WITHOUT_SOUND, _gravity(part.findings), (part.findings or Findings()).beat_count

        return max(self.parts, key=worth, default=None)

    @property
    def headlines(self) -> list[Headline]:
        return self._headlines(self.findings)

    def headlines_of(self, part: StoredRecording) -> list[Headline]:
        return self._headlines(part.findings and as_shown(part.findings, part.recording))

    def _headlines(self, findings: Findings | None) -> list[Headline]:
        if findings is None:
            return [Headline(words.SOUNDS_OF[self.organ](), words.NOT_ANALYSED(), "", unlabelled=words.NOT_ANALYSED())]
        return findings_table.headlines(findings)

    @property
    def murmur_places(self) -> str:
        """Nothing where there is no murmur, or only one stretch that it could be in."""
        if len(self.parts) > 1:
            heard = [part for part in self.parts if part.findings and part.findings.murmur.verdict == "present"]
            return captions.listed([captions.recording_name(part) for part in heard]) if self.has_murmur else ""
        stretches = self.findings.stretches if self.findings and len(self.findings.stretches) > 1 else ()
        return captions.listed([captions.span(s.start, s.end) for s in stretches if s.murmur.verdict == "present"])

    @property
    def notices(self) -> list[str]:
        if len(self.parts) == 1:
            return captions.notices(self.parts[0])
        return [
            words.ABOUT(subject=captions.recording_name(part), text=text)
            for part in self.parts
            for text in captions.notices(part)
        ]

    @property
    def first_shown(self) -> str:
        recording = self.excerpt.recording if self.excerpt else None
        if not recording or not (first := recording.first_findings):
            return ""
        return words.FIRST_SHOWN(findings=findings_table.in_a_line(as_shown(first, recording)))

    @property
    def stretches(self) -> tuple[list[Stretch], int]:
        """Those to list, and how many more there are. A murmur is never the one that is left out."""
        found = self.excerpt.findings.stretches if self.excerpt else ()
        kept = sorted(found, key=lambda one: (one.murmur.verdict != "present", not one.irregular))[:_MAX_STRETCHES]
        return (sorted(kept, key=lambda one: one.start) if len(found) > 1 else []), len(found) - len(kept)

    @property
    def facts(self) -> list[tuple[str, str]]:
        """Of the part that is shown."""
        if (excerpt := self.excerpt) is None:
            return []
        rows = [(words.LENGTH(), clock(excerpt.duration_s))]
        rows += findings_table.measurements(excerpt.findings)
        if (level_db := excerpt.usual_breath_db) is not None:
            rows.append((words.BREATH(), words.BREATH_LEVEL(db=level_db)))
        rows += [(words.MODEL(), excerpt.findings.model)] if excerpt.findings.model else []
        recording = excerpt.recording
        if self.parts and (recording is None or recording.rebuilt):
            rows.append((words.GAPS(), words.UNKNOWN()))
        if recording and (band_hz := recording.main_band_hz()):
            rows.append((words.BAND(), words.UP_TO(hz=band_hz)))
        if recording and recording.ended:
            rows.append((words.ENDED(), worded(finding_words.ENDINGS, recording.ended)))
        return [(label, printable(value)) for label, value in rows]

    @property
    def marks(self) -> list[tuple[float, str]]:
        recording = (self.shown and self.shown.recording) or Recording()
        kinds = ((words.LOST_MARK(), recording.lost_marks), (words.MARK(), recording.marks))
        return [(mark.at_s, _marked(kind, mark)) for kind, marks in kinds for mark in marks]

    @property
    def events(self) -> list[tuple[str, str]]:
        """Marks, gaps and changes of band, with their times and in their order."""
        if (shown := self.shown) is None or (recording := shown.recording) is None:
            return []
        kinds = {
            "marks": self.marks,
            "gaps": [
                (gap.start_s, words.GAP_OF(seconds=gap.duration_s, cause=worded(words.GAP_CAUSES, gap.cause)))
                for gap in recording.gaps
            ],
            "changes": [(change.at_s, words.BAND_CHANGED(hz=change.band_hz)) for change in recording.bands[1:]],
        }
        found = []
        for kind, rows in kinds.items():
            found += rows[:_MAX_EVENTS]
            if rest := rows[_MAX_EVENTS:]:
                found.append((rest[0][0], words.MORE[kind](count=len(rest))))
        return [(signed_clock(at_s), shortened(printable(text), _MAX_NOTE_LETTERS)) for at_s, text in sorted(found)]


def sections_of(visit: Visit) -> list[ReportSection]:
    """Of the recordings that count, in the order of the sites. Two of one site are told apart by their numbers."""
    counted = sorted(visit.counted, key=lambda parts: _SITE_ORDER.index(notes_of(parts).site))
    sections = list(map(ReportSection.of, counted))
    headings = Counter(section.heading for section in sections)
    return [
        replace(one, heading=f"{one.heading} \u00b7 {captions.recording_name(one.parts[0])}")
        if headings[one.heading] > 1
        else one
        for one in sections
    ]


def grounds_of(visit: Visit, sections: Sequence[ReportSection]) -> list[GroundLine]:
    by_file = {str(section.parts[0].folder): section for section in sections}
    set_aside = {str(one.folder): captions.recording_name(one) for one in visit.recordings}

    def place(ground: Ground) -> str:
        if (section := by_file.get(ground.file or "")) is None:
            return " \u00b7 ".join(filter(None, (captions.site_name(ground.site), set_aside.get(ground.file or ""))))
        within = section.murmur_places if "murmur" in ground.code else ""
        return f"{section.heading} ({within})" if within else section.heading

    return grounds.in_full(visit.assessment, visit.patient.age_group, place)


def as_shown(findings: Findings, recording: Recording | None) -> Findings:
    """No heart is judged in lung mode, whatever was stored."""
    if recording and recording.organ == "lung" and findings.organ != "lung":
        return of_lung_sound(findings.duration_s)
    return findings


def stretch_line(stretch: Stretch) -> str:
    said = f"{findings_table.rate(stretch)}; {findings_table.murmur(stretch.murmur)}"
    return words.ABOUT(subject=captions.span(stretch.start, stretch.end), text=said)


def signed_clock(at_s: float) -> str:
    """A mark in sound that was lost comes before the recording's start."""
    return ("-" if at_s < 0 else "") + clock(abs(at_s))


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[:letters] + "\u2026"


def _gravity(findings: Findings | None) -> float:
    if findings and findings.murmur.verdict == "present":
        return 2 + (findings.murmur.probability or 0)
    if findings and (lungs := findings.lungs) and lungs.present:
        return 2 + max(lungs.of(kind).probability or 0 for kind in lungs.present)
    return int(bool(findings and findings.irregular))


def _marked(kind: str, mark: Mark) -> str:
    return words.ABOUT(subject=kind, text=mark.note) if mark.note else kind
