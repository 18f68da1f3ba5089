"""Reports for a doctor: one web page with the sound in it, or the same on paper."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from appliance import system
from appliance.analysis.findings import Findings
from appliance.constants import Organ
from appliance.errors import StethoError
from appliance.patients import register
from appliance.patients.participant import Participant
from appliance.patients.people import PeopleFinder
from appliance.patients.programme import Programme
from appliance.patients.visit import Visit, notes_of
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.paths import recording_folder
from appliance.recordings.sources import Source, open_source
from appliance.recordings.stored import SOUND_DAMAGES, WITHOUT_SOUND, StoredRecording
from appliance.report import captions, page
from appliance.report.content import Report, foremost
from appliance.report.excerpt import EXCERPT_S, read_excerpt
from appliance.report.section import ReportSection, as_shown, sections_of
from appliance.text import reports as words
from appliance.text.plain import printable

_MOST_PLAYED, _EACH_PLAYED_S = 12, 30  # of a patient's recordings: 12 MB at most


def build(
    path: str | Path,
    *,
    channel: int | None = None,
    ecg_channel: int | None = None,
    sample_rate_hz: float | None = None,
    force_rate: bool = False,
    whole_patient: bool = False,
    organ: Organ = "heart",
) -> Report:
    """The report on a sound file or a recording. For a site of an examination, or a patient's only recording, it is
    the patient's.
    """
    folder = recording_folder(Path(path)) if str(path) else None
    if folder is None:
        if whole_patient:
            raise StethoError(f"{path} is no recording of a kit, and so has no patient. Leave out --patient.")
        source = open_source(
            path, channel=channel, ecg_channel=ecg_channel, sample_rate_hz=sample_rate_hz, force_rate=force_rate
        )
        name, findings = printable(source.path.name), analyze_source(source, organ=organ)
        notices = (words.SYNTHETIC(),) if source.synthetic else ()
        section = ReportSection(name, findings, (), read_excerpt(source, findings))
        return Report(name, (section,), notices=notices, warnings=source.warnings)
    folder = Path(os.path.abspath(folder))  # noqa: PTH100 (unlike resolve, it keeps the name of a link)
    finder = PeopleFinder()
    visit = finder.visit_of(folder)
    own = register.read_one(folder)
    named = next(one for one in visit.present if own and (one.folder == folder or one.name == own.name))
    if named.recording is None:
        open_source(folder)  # with neither notes nor sound there is nothing to report but the error

    def checked(one: StoredRecording) -> StoredRecording:
        return _analysed(register.checked(one))

    is_other_organ = notes_of([named]).judged_as(organ) != notes_of([named]).organ
    if channel is not None or ecg_channel is not None or (is_other_organ and not whole_patient):
        source = open_source(folder, channel=channel, ecg_channel=ecg_channel)
        return on_recording(checked(named), source, analyze_source(source, organ=organ))
    only = visit.patient.number is not None and len(visit.recordings) == 1
    if whole_patient or only or (visit.counted and named.recording and named.recording.exam is not None):
        visit, programme = visit.with_each(checked), Programme.read(folder.parent, finder.visits_in(folder.parent))
        return on_patient(visit, programme.participant_of(visit))
    report = on_recording(checked(named))
    others = len(visit.recordings) - 1 if visit.patient.number is not None else 0
    return replace(report, notices=(*report.notices, words.OTHER_RECORDINGS(others))) if others else report


def on_recording(stored: StoredRecording, source: Source | None = None, findings: Findings | None = None) -> Report:
    """With the findings that are stored, unless others are given."""
    recording, section = stored.recording, ReportSection.of((stored,))
    section = _heard(
        replace(section, findings=as_shown(findings, recording)) if findings else section, EXCERPT_S, source
    )
    patient = recording.whose() if recording else None
    notices = [words.SYNTHETIC()] if recording and recording.synthetic else []
    if recording and recording.continues is not None:
        notices.append(words.FOLLOWS(number=recording.continues))
    elif recording and recording.ended == "rollover":
        notices.append(words.GOES_ON())
    numbered = patient and patient.number is not None and captions.patient_name(patient)
    title = numbered or captions.recording_name(stored)
    return Report(title, (section,), recording, patient, notices=tuple(notices), problems=_problems((stored,)))


def on_patient(visit: Visit, participant: Participant | None = None) -> Report:
    sections = sections_of(visit)
    for index in foremost(sections, _MOST_PLAYED):
        sections[index] = _heard(sections[index], EXCERPT_S if len(sections) == 1 else _EACH_PLAYED_S)
    return Report(
        captions.visit_name(visit),
        tuple(sections),
        captions.dated(visit),
        visit.patient,
        visit,
        notices=(words.SYNTHETIC(),) if visit.is_synthetic else (),
        problems=_problems(visit.recordings),
        participant=participant,
    )


def write(report: Report, output: Path, *, detail: bool = False) -> None:
    """As HTML, PDF or PNG, by the suffix.

    On paper a patient's report is one page, which `detail` follows with one for each recording.
    """
    suffix = output.suffix.lower()
    if suffix in (".pdf", ".png"):
        from appliance.report import paper  # matplotlib takes a second to import

        data = (paper.pdf if suffix == ".pdf" else paper.png)(report, detail)
    else:
        data = page.render(report)
    save(data, output)


def save(data: bytes, output: Path) -> None:
    """A failure leaves an earlier file of that name as it was."""
    partial = output.with_name(f".stetho-{os.getpid()}.part")
    try:
        partial.write_bytes(data)
        system.retry_while_open(lambda: partial.replace(output))
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise StethoError(f"Cannot write {output}: {error.strerror}.") from error


@contextmanager
def refusing_absurd_findings() -> Iterator[None]:
    """Stored findings have the right types, but a worn card may have given them any values."""
    try:
        yield
    except (ArithmeticError, ValueError) as error:
        raise StethoError(f"The stored findings make no sense ({error}). Try `stetho reanalyze`.") from error


def _analysed(stored: StoredRecording) -> StoredRecording:
    """One that has no findings yet gets them here, so that the outcome agrees with what is shown."""
    if stored.recording and not stored.findings:
        with suppress(StethoError):
            return stored.with_findings(analyze_source(open_source(stored.folder)))
    return stored


def _heard(section: ReportSection, length_s: int, source: Source | None = None) -> ReportSection:
    """With its sound. A recording that is known to be damaged may have none."""
    shown = section.shown
    assert shown is not None
    if shown.damage in WITHOUT_SOUND:
        return section
    try:
        given, source = source and section.findings, source or open_source(shown.folder)
        source = replace(source, recording=source.recording or shown.recording)
        kept = (source.recording and source.recording.findings) or shown.findings  # `shown` has no beats
        findings = as_shown(given or kept or analyze_source(source), source.recording)
        return replace(section, findings=section.findings or findings, excerpt=read_excerpt(source, findings, length_s))
    except StethoError:
        if shown.damage in SOUND_DAMAGES:
            return section
        raise


def _problems(recordings: tuple[StoredRecording, ...]) -> tuple[str, ...]:
    return tuple(
        one.problem or f"{one.folder}: {captions.damages(one)[0]}"
        for one in recordings
        if one.damage in SOUND_DAMAGES and not one.is_missing
    )
