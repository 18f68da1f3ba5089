"""Formats findings for a terminal: one file in full, a row for each of several files, or one person."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING

from appliance.analysis.findings import Findings, Stretch, of_lung_sound
from appliance.report import findings_table
from appliance.text import findings as finding_words
from appliance.text import plain
from appliance.text.phrase import worded

if TYPE_CHECKING:
    from appliance.patients.exam_analysis import ExamFindings
    from appliance.patients.grounds import Ground

_MAX_ROWS = 200
_FILE_ROW = "{:>7}  {:<19}  {:>5}  {:>7}  {:>8}  {:>7}  {:<34}  {}"
_STRETCH_ROW = "{:>8}  {:>7}  {:>7}  {:<19}  {:<11}  {}"
_BEAT_ROW = "{:>6}  {:>8}  {:>8}  {:>7}  {:>8}"
_QRS_COLUMNS = "  {:>9}  {:>9}"
_SITE_ROW = "  {:<16}  {:<19}  {:<41}  {}"
_LUNG_ROW = "{:>7}  {:<46}  {:<22}  {}"
_EVENT_ROW = "{:>8}  {:>8}  {}"


def _heart_row(name: str, findings: Findings) -> Iterator[str]:
    phases_ms = findings_table.phases_ms(findings)
    phases = [f"{length} ms" for length in phases_ms] if phases_ms else ["-", "-"]
    quality = "-" if findings.quality is None else findings.quality
    length = plain.clock(findings.duration_s)
    rate, heard = findings_table.in_brief(findings)
    yield _FILE_ROW.format(length, rate, findings.beat_count, *phases, quality, heard, name)


def _lung_row(name: str, findings: Findings) -> Iterator[str]:
    reason = worded(finding_words.REASONS, findings.lungs.reason if findings.lungs else None)
    _, heard = findings_table.in_brief(findings)
    yield _LUNG_ROW.format(plain.clock(findings.duration_s), heard, reason or "-", name)


FILE_ROWS = {"heart": _heart_row, "lung": _lung_row}
FILE_HEADERS = {
    "heart": _FILE_ROW.format("Length", "Rate", "Beats", "Systole", "Diastole", "Quality", "Murmur", "File"),
    "lung": _LUNG_ROW.format("Length", "Lungs", "Why unknown", "File"),
}


def file_in_full(name: str, findings: Findings) -> Iterator[str]:
    """Yields a file's verdicts and measurements, and then tables of its stretches, beats and lung sounds."""
    yield name
    yield from _labelled(
        *_verdicts(findings), *findings_table.measurements(findings), ("Length", plain.clock(findings.duration_s))
    )
    if len(findings.stretches) > 1:
        header = _STRETCH_ROW.format("Stretch", "From", "To", "Rate", "Rhythm", "Murmur")
        yield from _table(header, [_stretch_row(*numbered) for numbered in enumerate(findings.stretches, 1)])
    if findings.beats:
        rows = []
        # Without the QRS columns, `format` ignores the last two values that it is given.
        row = _BEAT_ROW + (_QRS_COLUMNS if findings.ecg and findings.ecg.qrs_to_s2_s is not None else "")
        for number, beat in enumerate(findings.beats[:_MAX_ROWS], 1):
            lengths_s = (beat.interval_s, beat.systole_s, beat.diastole_s, beat.qrs_to_s1_s, beat.qrs_to_s2_s)
            lengths = ("-" if length_s is None else f"{1000 * length_s:.0f} ms" for length_s in lengths_s)
            rows.append(row.format(number, f"{beat.start_s:.2f} s", *lengths))
        header = row.format("Beat", "S1 at", "Interval", "Systole", "Diastole", "QRS to S1", "QRS to S2")
        yield from _table(header, rows, len(findings.beats))
    if findings.lungs and (events := findings.lungs.events):
        rows = [_EVENT_ROW.format(f"{event.start:.2f} s", f"{event.end:.2f} s", event.kind) for event in events]
        yield from _table(_EVENT_ROW.format("From", "To", "Sound"), rows)


def person(name: str, exam: "ExamFindings") -> Iterator[str]:
    """Yields one person's outcome, its grounds and the verdicts, and then a row for each site."""
    heart = _verdicts(Findings(exam.heart_rate_bpm, exam.reason, murmur=exam.murmur))
    heart.append(("Rhythm", exam.rhythm or "not judged"))
    lungs = replace(of_lung_sound(0, exam.lungs), breaths_per_min=exam.breaths_per_min)
    rows = [("Outcome", ": ".join(filter(None, (exam.outcome, ", ".join(exam.flags)))))]
    rows += [("Grounds" if index == 0 else "", line) for index, line in enumerate(grounds_in_words(exam))]
    rows += [("Heart", "not examined")] if exam.is_of_lungs_only else heart
    if exam.lungs or exam.breaths_per_min:
        rows += _verdicts(lungs)
    if exam.patient:
        rows.append(("Patient", exam.patient))
    if exam.kit_id:
        rows.append(("Kit", exam.kit_id))
    rows.append(("Age group", exam.age_group or "not given"))
    yield name
    yield from _labelled(*rows)
    yield ""
    yield _SITE_ROW.format("Site", "Rate", "Heard", "File")
    for site in exam.sites:
        cells = findings_table.in_brief(site.findings) if site.findings else ("cannot be read", "-")
        yield _SITE_ROW.format(site.site or "-", *cells, site.file)


def grounds_in_words(exam: "ExamFindings") -> list[str]:
    from appliance.report import captions, grounds  # imported late: only --exam needs them

    def place(ground: "Ground") -> str:
        return captions.site_name(ground.site) or plain.printable(PurePath(ground.file or "").name)

    return [line.text for line in grounds.in_full(exam, exam.age_group, place)]


def _verdicts(findings: Findings) -> list[tuple[str, str]]:
    """The (label, text) rows that give the verdicts on the heart or on the lungs."""
    return _lung_verdicts(findings) if findings.organ == "lung" else _heart_verdicts(findings)


def _lung_verdicts(findings: Findings) -> list[tuple[str, str]]:
    return [(headline.label, f"{headline.value}. {headline.detail}") for headline in findings_table.headlines(findings)]


def _heart_verdicts(findings: Findings) -> list[tuple[str, str]]:
    murmur = findings.murmur
    chance = "" if murmur.probability is None else f" (probability of a murmur {murmur.probability:.2f})"
    return [
        ("Heart rate", ". ".join(filter(None, [findings_table.rate(findings), findings_table.advice(findings)]))),
        ("Murmur", findings_table.murmur(murmur) + chance),
    ]


def _labelled(*rows: tuple[str, str]) -> list[str]:
    return [f"  {label:<15} {value}" for label, value in rows]


def _stretch_row(number: int, stretch: Stretch) -> str:
    alone = Findings(stretch.heart_rate_bpm, stretch.reason, murmur=stretch.murmur)  # the rhythm has its own column
    times = plain.clock(stretch.start), plain.clock(stretch.end)
    rate, murmur = findings_table.in_brief(alone)
    return _STRETCH_ROW.format(number, *times, rate, stretch.rhythm or "-", murmur)


def _table(header: str, rows: list[str], count: int | None = None) -> list[str]:
    """A table of at most `_MAX_ROWS` rows. `count` is the true number of rows, if `rows` has already been cut short."""
    left_out = (count or len(rows)) - _MAX_ROWS
    lines = ["", header, *rows[:_MAX_ROWS]]
    if left_out > 0:
        lines.append(f"  and {left_out} more, which --json gives.")
    return lines
