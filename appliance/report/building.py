"""Builds the report on a file, a recording or a patient, and writes it as a web page or a paper report."""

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
from appliance.patients.visit import Visit
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.paths import recording_folder
from appliance.recordings.sources import SoundSource, open_source
from appliance.recordings.stored import SOUND_DAMAGES, WITHOUT_SOUND, StoredRecording
from appliance.report import captions, page
from appliance.report.content import Report, most_notable
from appliance.report.excerpt import EXCERPT_S, read_excerpt
from appliance.report.section import ReportSection, as_shown, sections_of
from appliance.text import reports as words
from appliance.text.plain import printable

# A patient's report holds the sound of at most 12 recordings, and 30 s of each. That keeps it under 12 MB.
_MOST_PLAYED = 12
_EACH_PLAYED_S = 30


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
    """Return the report on a sound file or a recording.

    For a site of an examination, or for a patient's only recording, this is the report on the whole patient.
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
    folder = Path(os.path.abspath(folder))  # noqa: PTH100 (unlike `resolve`, this keeps the name of a link)
    finder = PeopleFinder()
    visit = finder.visit_of(folder)
    own = register.read_one(folder)
    named = next(stored for stored in visit.present if own and (stored.folder == folder or stored.name == own.name))
    if named.recording is None:
        open_source(folder)  # this raises the error if the sound is unreadable as well as recording.json

    def checked(stored: StoredRecording) -> StoredRecording:
        return _analysed(register.with_sound_verified(stored))

    is_other_organ = named.metadata.judged_as(organ) != named.metadata.organ
    if channel is not None or ecg_channel is not None or (is_other_organ and not whole_patient):
        source = open_source(folder, channel=channel, ecg_channel=ecg_channel)
        return on_recording(checked(named), source, analyze_source(source, organ=organ))
    is_only_recording = visit.patient.number is not None and len(visit.recordings) == 1
    is_of_examination = bool(visit.counted) and named.metadata.exam is not None
    if whole_patient or is_only_recording or is_of_examination:
        visit = visit.with_each(checked)
        programme = Programme.read(folder.parent, finder.visits_in(folder.parent))
        return on_patient(visit, programme.participant_of(visit))
    report = on_recording(checked(named))
    others = len(visit.recordings) - 1 if visit.patient.number is not None else 0
    return replace(report, notices=(*report.notices, words.OTHER_RECORDINGS(others))) if others else report


def on_recording(
    stored: StoredRecording, source: SoundSource | None = None, findings: Findings | None = None
) -> Report:
    """Return the report on one recording. It shows the stored findings unless `findings` are given."""
    recording, section = stored.recording, ReportSection.of((stored,))
    if findings:
        section = replace(section, findings=as_shown(findings, recording))
    section = _with_excerpt(section, EXCERPT_S, source)
    patient = recording.named_patient() if recording else None
    notices = [words.SYNTHETIC()] if recording and recording.synthetic else []
    if recording and recording.continues is not None:
        notices.append(words.FOLLOWS(number=recording.continues))
    elif recording and recording.ended == "rollover":
        notices.append(words.GOES_ON())
    title = captions.recording_name(stored)
    if patient and patient.number is not None:
        title = captions.patient_name(patient)
    return Report(title, (section,), recording, patient, notices=tuple(notices), problems=_problems((stored,)))


def on_patient(visit: Visit, participant: Participant | None = None) -> Report:
    """Return the report on one visit. `participant` adds the child's other visits and the doctors' answers."""
    sections = sections_of(visit)
    for index in most_notable(sections, _MOST_PLAYED):
        sections[index] = _with_excerpt(sections[index], EXCERPT_S if len(sections) == 1 else _EACH_PLAYED_S)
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
    """Write the report as HTML, PDF or PNG, according to the suffix of `output`.

    On paper a patient's report is one page. With `detail`, a page for each recording follows it.
    """
    suffix = output.suffix.lower()
    if suffix in (".pdf", ".png"):
        from appliance.report import paper  # matplotlib takes a second to import

        data = (paper.pdf if suffix == ".pdf" else paper.png)(report, detail)
    else:
        data = page.render(report)
    save(data, output)


def save(data: bytes, output: Path) -> None:
    """Write a file atomically, so that a failure leaves an earlier file of that name unchanged."""
    partial = output.with_name(f".stetho-{os.getpid()}.part")
    try:
        partial.write_bytes(data)
        system.retry_while_open(lambda: partial.replace(output))
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise StethoError(f"Cannot write {output}: {error.strerror}.") from error


@contextmanager
def reporting_corrupt_findings() -> Iterator[None]:
    """Turn the errors that absurd stored findings cause into a `StethoError`.

    Stored findings are checked for their types, but a worn memory card may have given them any values.
    """
    try:
        yield
    except (ArithmeticError, ValueError) as error:
        raise StethoError(f"The stored findings make no sense ({error}). Try `stetho reanalyze`.") from error


def _analysed(stored: StoredRecording) -> StoredRecording:
    """Analyse a recording that has no findings yet, so that the outcome agrees with what the report shows."""
    if stored.recording and not stored.findings:
        with suppress(StethoError):
            return stored.with_findings(analyze_source(open_source(stored.folder)))
    return stored


def _with_excerpt(section: ReportSection, length_s: int, source: SoundSource | None = None) -> ReportSection:
    """Add up to `length_s` of sound to the section. A recording that is known to be damaged may be left without.

    If `source` is given, the section's findings were made from it.
    """
    played = section.played
    assert played is not None
    if played.damage in WITHOUT_SOUND:
        return section
    try:
        given = section.findings if source else None
        source = source or open_source(played.folder)
        source = replace(source, recording=source.recording or played.recording)
        # The source's findings come first, because those in `played` lack the single beats.
        stored = (source.recording and source.recording.findings) or played.findings
        findings = as_shown(given or stored or analyze_source(source), source.recording)
        return replace(section, findings=section.findings or findings, excerpt=read_excerpt(source, findings, length_s))
    except StethoError:
        if played.damage in SOUND_DAMAGES:
            return section
        raise


def _problems(recordings: tuple[StoredRecording, ...]) -> tuple[str, ...]:
    """Return a message for the terminal about each recording whose sound is damaged."""
    return tuple(
        stored.problem or f"{stored.folder}: {captions.damages(stored)[0]}"
        for stored in recordings
        if stored.damage in SOUND_DAMAGES and not stored.is_missing
    )
