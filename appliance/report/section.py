"""One section of a report. It covers a file, or a recording together with its continuations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from appliance.analysis.findings import Findings, Stretch, of_lung_sound
from appliance.constants import SITES, Organ
from appliance.patients.grounds import Ground
from appliance.patients.visit import Visit, findings_of, metadata_of
from appliance.recordings.recording import Mark, Recording
from appliance.recordings.stored import WITHOUT_SOUND, StoredRecording
from appliance.report import captions, findings_table, grounds
from appliance.report.excerpt import Excerpt
from appliance.report.finding_rows import Headline
from appliance.report.grounds import GroundLine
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
    """The findings, the notices and the sound of a file, or of a recording and its continuations."""

    heading: str
    findings: Findings | None  # of all its recordings together
    recordings: tuple[StoredRecording, ...] = ()  # empty for a file
    excerpt: Excerpt | None = None  # of `played`; None if the sound is unreadable, or the page has no room for it

    @classmethod
    def of(cls, recordings: tuple[StoredRecording, ...]) -> "ReportSection":
        """Return the section of a recording and its continuations, without an excerpt."""
        recording = metadata_of(recordings)
        heading = ground_words.AFTER_REST() if recording.after_rest else captions.site_name(recording.site)
        if not heading and recording.breaths_per_min is not None:
            heading = lung_words.BREATHING_RATE()
        findings = findings_of(recordings)
        return cls(
            heading or captions.recording_name(recordings[0]),
            findings and as_shown(findings, recordings[0].recording),
            recordings,
        )

    @property
    def organ(self) -> Organ:
        return self.findings.organ if self.findings else metadata_of(self.recordings).organ

    @property
    def has_murmur(self) -> bool:
        return bool(self.findings and self.findings.murmur.verdict == "present")

    @property
    def notable(self) -> bool:
        return self.priority > 0

    @property
    def priority(self) -> float:
        """How urgently a doctor should hear this section. See `_priority`."""
        return _priority(self.findings)

    @property
    def has_strip(self) -> bool:
        """Whether the referral draws this section's sound. It has no room for the sound of a breath count."""
        return self.excerpt is not None and self.excerpt.findings.breaths_per_min is None

    @property
    def has_losses(self) -> bool:
        return any(map(captions.losses, self.recordings))

    @property
    def loss_sign(self) -> str:
        """A warning sign to put after the heading if sound is damaged or missing, and otherwise nothing."""
        return " \u26a0" if self.has_losses else ""

    @property
    def played(self) -> StoredRecording | None:
        """The recording that is most worth hearing: it has sound, then the highest priority, then the most beats."""

        def worth(stored: StoredRecording) -> tuple[bool, float, int]:
            return (
                stored.damage not in WITHOUT_SOUND,
                _priority(stored.findings),
                (stored.findings or Findings()).beat_count,
            )

        return max(self.recordings, key=worth, default=None)

    @property
    def headlines(self) -> list[Headline]:
        return self._headlines(self.findings)

    def headlines_of(self, stored: StoredRecording) -> list[Headline]:
        return self._headlines(stored.findings and as_shown(stored.findings, stored.recording))

    def _headlines(self, findings: Findings | None) -> list[Headline]:
        if findings is None:
            return [Headline(words.SOUNDS_OF[self.organ](), words.NOT_ANALYSED(), "", unlabelled=words.NOT_ANALYSED())]
        return findings_table.headlines(findings)

    @property
    def murmur_places(self) -> str:
        """The recordings or stretches that have a murmur. It is "" if the section has only one stretch."""
        if len(self.recordings) > 1:
            with_murmur = [
                stored for stored in self.recordings if stored.findings and stored.findings.murmur.verdict == "present"
            ]
            return (
                captions.listed([captions.recording_name(stored) for stored in with_murmur]) if self.has_murmur else ""
            )
        stretches = self.findings.stretches if self.findings and len(self.findings.stretches) > 1 else ()
        return captions.listed(
            [captions.span(stretch.start, stretch.end) for stretch in stretches if stretch.murmur.verdict == "present"]
        )

    @property
    def notices(self) -> list[str]:
        if len(self.recordings) == 1:
            return captions.notices(self.recordings[0])
        return [
            words.ABOUT(subject=captions.recording_name(stored), text=text)
            for stored in self.recordings
            for text in captions.notices(stored)
        ]

    @property
    def original_findings(self) -> str:
        """A notice of what the kit showed at the time, if the recording has since been analysed again."""
        recording = self.excerpt.recording if self.excerpt else None
        if not recording or not (first := recording.first_findings):
            return ""
        return words.FIRST_SHOWN(findings=findings_table.in_a_line(as_shown(first, recording)))

    @property
    def stretches(self) -> tuple[list[Stretch], int]:
        """The stretches to list, and how many are left out. Murmurs and irregular rhythms are the last to be left out.

        A single stretch is not listed.
        """
        found = self.excerpt.findings.stretches if self.excerpt else ()
        if len(found) < 2:
            return [], 0
        ranked = sorted(found, key=lambda stretch: (stretch.murmur.verdict != "present", not stretch.irregular))
        kept = ranked[:_MAX_STRETCHES]
        return sorted(kept, key=lambda stretch: stretch.start), len(found) - len(kept)

    @property
    def facts(self) -> list[tuple[str, str]]:
        """The labels and values of the measurements of the recording that is played."""
        if (excerpt := self.excerpt) is None:
            return []
        rows = [(words.LENGTH(), clock(excerpt.duration_s))]
        rows += findings_table.measurements(excerpt.findings)
        if (level_db := excerpt.usual_breath_db) is not None:
            rows.append((words.BREATH(), words.BREATH_LEVEL(db=level_db)))
        if excerpt.findings.model:
            rows.append((words.MODEL(), excerpt.findings.model))
        recording = excerpt.recording
        if self.recordings and (recording is None or recording.rebuilt):
            rows.append((words.GAPS(), words.UNKNOWN()))
        if recording and (band_hz := recording.main_band_hz()):
            rows.append((words.BAND(), words.UP_TO(hz=band_hz)))
        if recording and recording.ended:
            rows.append((words.ENDED(), worded(finding_words.ENDINGS, recording.ended)))
        return [(label, printable(value)) for label, value in rows]

    @property
    def marks(self) -> list[tuple[float, str]]:
        """The time and the text of each of the user's marks."""
        recording = (self.played and self.played.recording) or Recording()
        kinds = ((words.LOST_MARK(), recording.lost_marks), (words.MARK(), recording.marks))
        return [(mark.at_s, _mark_text(kind, mark)) for kind, marks in kinds for mark in marks]

    @property
    def events(self) -> list[tuple[str, str]]:
        """The time and the text of each mark, gap and change of band, in order of time."""
        if (played := self.played) is None or (recording := played.recording) is None:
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
            if len(rows) > _MAX_EVENTS:
                at_s, _ = rows[_MAX_EVENTS]
                found.append((at_s, words.MORE[kind](count=len(rows) - _MAX_EVENTS)))
        return [(signed_clock(at_s), shortened(printable(text), _MAX_NOTE_LETTERS)) for at_s, text in sorted(found)]


def sections_of(visit: Visit) -> list[ReportSection]:
    """Return a section for each recording that counts, in the order of the sites.

    Two sections with the same heading get their recordings' numbers added to it.
    """
    counted = sorted(visit.counted, key=lambda chain: _SITE_ORDER.index(metadata_of(chain).site))
    sections = list(map(ReportSection.of, counted))
    headings = Counter(section.heading for section in sections)
    return [
        replace(section, heading=f"{section.heading} \u00b7 {captions.recording_name(section.recordings[0])}")
        if headings[section.heading] > 1
        else section
        for section in sections
    ]


def grounds_of(visit: Visit, sections: Sequence[ReportSection]) -> list[GroundLine]:
    """Describe the grounds of the visit's outcome, naming each recording by the heading of its section."""
    by_file = {str(section.recordings[0].folder): section for section in sections}
    set_aside = {str(stored.folder): captions.recording_name(stored) for stored in visit.recordings}

    def place(ground: Ground) -> str:
        if (section := by_file.get(ground.file or "")) is None:
            return " \u00b7 ".join(filter(None, (captions.site_name(ground.site), set_aside.get(ground.file or ""))))
        within = section.murmur_places if "murmur" in ground.code else ""
        return f"{section.heading} ({within})" if within else section.heading

    return grounds.in_full(visit.assessment, visit.patient.age_group, place)


def as_shown(findings: Findings, recording: Recording | None) -> Findings:
    """Return the findings to show. A recording in lung mode never shows heart findings, even if some were stored."""
    if recording and recording.organ == "lung" and findings.organ != "lung":
        return of_lung_sound(findings.duration_s)
    return findings


def stretch_line(stretch: Stretch) -> str:
    text = f"{findings_table.rate(stretch)}; {findings_table.murmur(stretch.murmur)}"
    return words.ABOUT(subject=captions.span(stretch.start, stretch.end), text=text)


def signed_clock(at_s: float) -> str:
    """Format a time that may be negative, as that of a mark in sound that was lost before the recording began."""
    return ("-" if at_s < 0 else "") + clock(abs(at_s))


def shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[:letters] + "\u2026"


def _priority(findings: Findings | None) -> float:
    """Return 2 plus the probability for a murmur or a lung sound, 1 for an irregular rhythm, and otherwise 0."""
    if findings is None:
        return 0
    if findings.murmur.verdict == "present":
        return 2 + (findings.murmur.probability or 0)
    if (lungs := findings.lungs) and lungs.present:
        return 2 + max(lungs.of(kind).probability or 0 for kind in lungs.present)
    return 1 if findings.irregular else 0


def _mark_text(kind: str, mark: Mark) -> str:
    return words.ABOUT(subject=kind, text=mark.note) if mark.note else kind
