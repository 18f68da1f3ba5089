"""What `stetho analyze` prints for one file or one person. It is made where the analysis runs, in any process."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Findings
from appliance.cli import _findings_text
from appliance.cli._file_options import FileOptions
from appliance.cli._output import csv_line, json_line
from appliance.constants import SOUND_RATE_HZ, AgeGroup, Organ
from appliance.errors import StethoError
from appliance.formats import beat_labels
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.sources import Source
from appliance.report import beat_table, findings_table, lung_table
from appliance.text import plain

if TYPE_CHECKING:
    from appliance.patients.people import PersonSites

Style = Literal["json", "csv", "rows", "full", "beats"]

_VERDICTS = ("heart_rate_bpm", "reason", "rhythm", "murmur", "murmur_probability", "murmur_phase", "murmur_timing")
_LUNG_COLUMNS = tuple(lung_table.columns(None, None))
_FILE_COLUMNS = tuple(
    dict.fromkeys(("file", *_VERDICTS, *findings_table.columns(Findings()), "duration_s", "error", *_LUNG_COLUMNS))
) + tuple(beat_table.summary_columns(Findings()))
_BEAT_COLUMNS = ("file", "beat", *beat_table.COLUMNS)
_PERSON_COLUMNS = (
    "file",
    "patient",
    "outcome",
    "flags",
    *_VERDICTS,
    "age_group",
    "sites",
    "missing_sites",
    "error",
    "grounds",
    "kit_id",
    *_LUNG_COLUMNS,
)


@dataclass(frozen=True)
class Subject:
    """A file, or with `person` all of somebody's. With a `problem`, it has already failed."""

    name: str
    person: "PersonSites | None" = None
    problem: str | None = None

    def __str__(self) -> str:
        return plain.printable(self.name)

    @property
    def files(self) -> list[str]:
        return [] if self.problem else self.person.files if self.person else [self.name]


@dataclass(frozen=True)
class Answer:
    lines: tuple[str, ...]
    errors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Labels:
    """Each file's labels lie under `folder` as the file does under `root`, so that no two have one name."""

    folder: Path
    root: str

    def write(self, name: str, findings: Findings) -> tuple[str, ...]:
        """Returns what went wrong."""
        inner = os.path.relpath(name, self.root)
        try:
            beat_labels.write_labels(
                self.folder / f"{inner}.labels.txt", findings.lungs.events if findings.lungs else findings.sounds
            )
        except StethoError as error:
            return (str(error),)
        return ()


@dataclass(frozen=True)
class Answerer:
    style: Style
    exam: bool
    method: str
    reading: FileOptions
    age_group: AgeGroup | None
    labels: Labels | None
    organ: Organ

    @property
    def header(self) -> str | None:
        if self.style in ("csv", "beats"):
            return ",".join(self._columns)
        return _findings_text.FILE_HEADERS[self.organ] if self.style == "rows" else None

    @property
    def _columns(self) -> tuple[str, ...]:
        return _PERSON_COLUMNS if self.exam else _BEAT_COLUMNS if self.style == "beats" else _FILE_COLUMNS

    def prepare(self) -> None:
        """Load what the method needs, so that workers that are forked from here share it."""
        with suppress(StethoError):  # a method that needs an ECG says so for each file
            Analyzer(SOUND_RATE_HZ, method=self.method, organ=self.organ)
        # Once glibc has seen a block this large freed, it keeps that much heap. Otherwise it hands each file's memory
        # back, and a fifth of the time goes into faulting it in again.
        np.empty(2**24, np.uint8)

    def __call__(self, subject: Subject, progress: Callable[[float], object]) -> Answer:
        try:
            if subject.problem:
                raise StethoError(subject.problem)
            if subject.person:
                return self._person(subject.name, subject.person)
            return self._file(subject.name, progress)
        except StethoError as error:
            fields: dict[str, object] = {"file": subject.name, "error": plain.printable(str(error))}
            return Answer(self._lines(fields, lambda: fields, ()), (str(error),))

    def _file(self, name: str, progress: Callable[[float], object]) -> Answer:
        source = self.reading.open(name)
        total_s = source.sound.duration_s
        findings = analyze_source(
            source,
            method=self.method,
            organ=self.organ,
            progress=lambda done_s: progress(min(1, done_s / total_s) if total_s else 0),
        )
        text = {"rows": _findings_text.FILE_ROWS[self.organ], "full": _findings_text.file_in_full}.get(
            self.style, self._beat_rows
        )
        lines = self._lines(
            {"file": name, **vars(findings)},
            lambda: {"file": name, "duration_s": findings.duration_s, **_columns(findings)},
            text(name, findings),
        )
        return Answer(lines, self.labels.write(name, findings) if self.labels else (), source.warnings)

    def _person(self, name: str, person: "PersonSites") -> Answer:
        from appliance.patients.exam_analysis import analyze_person

        warnings: list[str] = []

        def opened(file: str) -> Source:
            source = self.reading.open(file)
            warnings.extend(source.warnings)
            return source

        exam = analyze_person(person, opened, self.method, self.age_group)
        errors = [site.error for site in exam.sites if site.error]
        sites = [
            {"file": site.file, "site": site.site, **(vars(site.findings) if site.findings else {})}
            | ({"error": site.error} if site.error else {})
            for site in exam.sites
        ]
        cells = {
            **_columns(Findings(exam.heart_rate_bpm, exam.reason, murmur=exam.murmur, rhythm=exam.rhythm)),
            **lung_table.columns(exam.lungs, exam.breaths_per_min),
            "file": name,
            "outcome": exam.outcome,
            "flags": " ".join(exam.flags),
            "age_group": exam.age_group,
            "patient": exam.patient,
            "kit_id": exam.kit_id,
            "sites": sum(site.findings is not None for site in exam.sites),
            "missing_sites": " ".join(exam.missing_sites),
            "error": " ".join(errors),
            "grounds": " | ".join(_findings_text.grounds_in_words(exam)),
        }
        lists = {"sites": sites, "skipped": list(exam.skipped), "grounds": list(map(vars, exam.grounds))}
        members = {"file": name, **vars(exam), **lists}
        for site in exam.sites:
            if self.labels and site.findings:
                errors += self.labels.write(site.file, site.findings)
        return Answer(
            self._lines(members, lambda: cells, _findings_text.person(name, exam)), tuple(errors), tuple(warnings)
        )

    def _lines(
        self, members: dict[str, object], cells: Callable[[], dict[str, object]], text: Iterable[str]
    ) -> tuple[str, ...]:
        if self.style == "json":
            return (json_line(members),)
        if self.style == "csv":
            return (self._csv_row(cells()),)
        return tuple(text)

    def _beat_rows(self, name: str, findings: Findings) -> Iterator[str]:
        for number, row in enumerate(beat_table.rows(findings), 1):
            yield self._csv_row({"file": name, "beat": number, **vars(row)})

    def _csv_row(self, cells: dict[str, object]) -> str:
        return csv_line(map(cells.get, self._columns))


def _columns(findings: Findings) -> dict[str, object]:
    of_lungs = lung_table.columns(findings.lungs, findings.breaths_per_min)
    return {
        "rhythm": findings.rhythm,
        **findings_table.columns(findings),
        **of_lungs,
        **beat_table.summary_columns(findings),
    }
