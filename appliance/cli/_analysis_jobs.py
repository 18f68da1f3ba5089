"""Analyses one file or one person for `stetho analyze`, and formats the lines to print.

This code may run in a worker process, so it returns its output and prints nothing itself.
"""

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
from appliance.recordings.sources import SoundSource
from appliance.report import beat_table, findings_table, lung_table
from appliance.text import plain

if TYPE_CHECKING:
    from appliance.patients.people import PersonSites

# "rows" and "full" are for reading: a row for each file, or everything about each file. "beats" is CSV of the beats.
OutputStyle = Literal["json", "csv", "rows", "full", "beats"]

_HEART_COLUMNS = ("heart_rate_bpm", "reason", "rhythm", "murmur", "murmur_probability", "murmur_phase", "murmur_timing")
_LUNG_COLUMNS = tuple(lung_table.columns(None, None))
# `dict.fromkeys` drops the columns that `findings_table` repeats, and keeps the order.
_FILE_COLUMNS = tuple(
    dict.fromkeys(("file", *_HEART_COLUMNS, *findings_table.columns(Findings()), "duration_s", "error", *_LUNG_COLUMNS))
) + tuple(beat_table.summary_columns(Findings()))
_BEAT_COLUMNS = ("file", "beat", *beat_table.COLUMNS)
_PERSON_COLUMNS = (
    "file",
    "patient",
    "outcome",
    "flags",
    *_HEART_COLUMNS,
    "age_group",
    "sites",
    "missing_sites",
    "error",
    "grounds",
    "kit_id",
    *_LUNG_COLUMNS,
)


@dataclass(frozen=True)
class AnalysisJob:
    """One thing to analyse: the file `name` or, if `person` is set, all the files of one person.

    `problem` is set if the job failed while its files were being found. It then only reports that error.
    """

    name: str
    person: "PersonSites | None" = None
    problem: str | None = None

    def __str__(self) -> str:
        return plain.printable(self.name)

    @property
    def files(self) -> list[str]:
        if self.problem:
            return []
        return self.person.files if self.person else [self.name]


@dataclass(frozen=True)
class JobOutput:
    """The lines for standard output, and the errors and warnings for standard error."""

    lines: tuple[str, ...]
    errors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class LabelWriter:
    """Writes the files of `--labels`.

    Each is placed under `folder` at the path that its sound file has under `root`, so that no two get the same name.
    """

    folder: Path
    root: str

    def write(self, name: str, findings: Findings) -> tuple[str, ...]:
        """Writes the labels for the sound file `name`, and returns any error messages."""
        relative = os.path.relpath(name, self.root)
        sounds = findings.lungs.events if findings.lungs else findings.sounds
        try:
            beat_labels.write_labels(self.folder / f"{relative}.labels.txt", sounds)
        except StethoError as error:
            return (str(error),)
        return ()


@dataclass(frozen=True)
class JobRunner:
    """The options of one run of `stetho analyze`. Calling it with a job analyses that job."""

    style: OutputStyle
    exam: bool
    method: str
    file_options: FileOptions
    age_group: AgeGroup | None
    labels: LabelWriter | None
    organ: Organ

    @property
    def header(self) -> str | None:
        if self.style in ("csv", "beats"):
            return ",".join(self._columns)
        return _findings_text.FILE_HEADERS[self.organ] if self.style == "rows" else None

    @property
    def _columns(self) -> tuple[str, ...]:
        if self.exam:
            return _PERSON_COLUMNS
        return _BEAT_COLUMNS if self.style == "beats" else _FILE_COLUMNS

    def prepare(self) -> None:
        """Loads what the method needs, so that the workers that are forked from this process share it."""
        with suppress(StethoError):  # a method that needs an ECG fails here, and reports that later for each file
            Analyzer(SOUND_RATE_HZ, method=self.method, organ=self.organ)
        # After glibc has seen a block this large freed, it keeps that much heap. Otherwise it returns each file's
        # memory to the system, and a fifth of the time is spent on page faults to get it back.
        np.empty(2**24, np.uint8)

    def __call__(self, job: AnalysisJob, progress: Callable[[float], object]) -> JobOutput:
        try:
            if job.problem:
                raise StethoError(job.problem)
            if job.person:
                return self._analyze_person(job.name, job.person)
            return self._analyze_file(job.name, progress)
        except StethoError as error:
            fields: dict[str, object] = {"file": job.name, "error": plain.printable(str(error))}
            return JobOutput(self._formatted(fields, lambda: fields, ()), (str(error),))

    def _analyze_file(self, name: str, progress: Callable[[float], object]) -> JobOutput:
        source = self.file_options.open(name)
        total_s = source.sound.duration_s
        findings = analyze_source(
            source,
            method=self.method,
            organ=self.organ,
            progress=lambda done_s: progress(min(1, done_s / total_s) if total_s else 0),
        )
        if self.style == "rows":
            text = _findings_text.FILE_ROWS[self.organ](name, findings)
        elif self.style == "full":
            text = _findings_text.file_in_full(name, findings)
        else:
            text = self._beat_rows(name, findings)
        lines = self._formatted(
            {"file": name, **vars(findings)},
            lambda: {"file": name, "duration_s": findings.duration_s, **_findings_cells(findings)},
            text,
        )
        return JobOutput(lines, self.labels.write(name, findings) if self.labels else (), source.warnings)

    def _analyze_person(self, name: str, person: "PersonSites") -> JobOutput:
        from appliance.patients.exam_analysis import analyze_person

        warnings: list[str] = []

        def opened(file: str) -> SoundSource:
            source = self.file_options.open(file)
            warnings.extend(source.warnings)
            return source

        exam = analyze_person(person, opened, self.method, self.age_group)
        errors = [site.error for site in exam.sites if site.error]
        sites = []
        for site in exam.sites:
            site_fields: dict[str, object] = {"file": site.file, "site": site.site}
            if site.findings:
                site_fields |= vars(site.findings)
            if site.error:
                site_fields["error"] = site.error
            sites.append(site_fields)
        cells = {
            **_findings_cells(Findings(exam.heart_rate_bpm, exam.reason, murmur=exam.murmur, rhythm=exam.rhythm)),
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
        json_fields = {"file": name, **vars(exam), **lists}
        for site in exam.sites:
            if self.labels and site.findings:
                errors += self.labels.write(site.file, site.findings)
        return JobOutput(
            self._formatted(json_fields, lambda: cells, _findings_text.person(name, exam)),
            tuple(errors),
            tuple(warnings),
        )

    def _formatted(
        self, json_fields: dict[str, object], cells: Callable[[], dict[str, object]], text: Iterable[str]
    ) -> tuple[str, ...]:
        """The output in the chosen style. `cells` and `text` are lazy, so only the style in use is computed."""
        if self.style == "json":
            return (json_line(json_fields),)
        if self.style == "csv":
            return (self._csv_row(cells()),)
        return tuple(text)

    def _beat_rows(self, name: str, findings: Findings) -> Iterator[str]:
        for number, row in enumerate(beat_table.rows(findings), 1):
            yield self._csv_row({"file": name, "beat": number, **vars(row)})

    def _csv_row(self, cells: dict[str, object]) -> str:
        return csv_line(map(cells.get, self._columns))


def _findings_cells(findings: Findings) -> dict[str, object]:
    lung_cells = lung_table.columns(findings.lungs, findings.breaths_per_min)
    return {
        "rhythm": findings.rhythm,
        **findings_table.columns(findings),
        **lung_cells,
        **beat_table.summary_columns(findings),
    }
