"""A study: a researcher's files, each with its truth and its findings, and the figures computed from them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from appliance.analysis.findings import Findings, Lungs, without_beats
from appliance.errors import StethoError
from appliance.evaluation import scores
from appliance.evaluation.figures import Estimate, Figure
from appliance.evaluation.scores import RateCase, SoundMatches, VerdictCase
from appliance.evaluation.truth_table import FINDINGS, Finding, Truth
from appliance.recordings.file_analysis import analyze_source
from appliance.recordings.sources import SoundSource

_SOUND_KINDS = {"f1": ("S1", "S2"), "s1_f1": ("S1",), "s2_f1": ("S2",)}
_LABELS_MAY_OVERRUN_S = 1.0


@dataclass(frozen=True)
class FileResult:
    """One file's truth and findings. A file with an `error` has no findings, and counts towards no figure."""

    truth: Truth
    heart: Findings | None = None
    lungs: Findings | None = None
    matched: dict[str, SoundMatches] | None = None  # for each name in _SOUND_KINDS
    error: str | None = None
    warnings: tuple[str, ...] = ()

    def verdict_case(self, finding: Finding) -> VerdictCase | None:
        if finding not in self.truth.findings or self.error:
            return None
        lungs = (self.lungs and self.lungs.lungs) or Lungs()
        said = (self.heart or Findings()).murmur if finding == "murmur" else lungs.of(finding)
        return VerdictCase(self.truth.person, self.truth.findings[finding], said)

    def why_unknown(self, finding: Finding) -> str | None:
        if finding == "murmur":
            return self.heart.murmur.reason if self.heart else None
        return self.lungs.lungs.reason if self.lungs and self.lungs.lungs else None

    @property
    def rate_case(self) -> RateCase | None:
        if self.heart is None or self.truth.heart_rate_bpm is None:
            return None
        return RateCase(self.truth.person, self.truth.heart_rate_bpm, self.heart.heart_rate_bpm)

    @property
    def sounds(self) -> SoundMatches | None:
        """The matches of S1 and S2 together, if the file has labels."""
        return self.matched["f1"] if self.matched and self.matched["f1"].labelled else None


def evaluate_file(opener: Callable[[Path], SoundSource], method: str, truth: Truth, _: object = None) -> FileResult:
    """Analyse one file, as heart sound, as lung sound or as both, according to its truth.

    The last argument is the progress callback that a batch passes, and is not used.
    """
    try:
        source = opener(truth.path)
        heart = analyze_source(source, method=method) if truth.is_of_heart else None
        lungs = analyze_source(source, organ="lung") if truth.is_of_lungs else None
    except StethoError as error:
        return FileResult(truth, error=str(error))
    matched = None
    if heart and (labels := truth.labels):
        if (end_s := labels.spans_s.max(initial=0)) > heart.duration_s + _LABELS_MAY_OVERRUN_S:
            cause = f"{truth.path} lasts {heart.duration_s:g} s, and its labels go on to {end_s:g} s."
            return FileResult(truth, error=f"{cause} Check that they are this file's, and are in seconds.")
        matched = {
            name: scores.match_sounds(truth.person, labels, heart.sounds, kinds) for name, kinds in _SOUND_KINDS.items()
        }
    return FileResult(
        replace(truth, labels=None), heart and without_beats(heart), lungs, matched, None, source.warnings
    )


@dataclass(frozen=True)
class Study:
    """The results of all the files in a table of truths."""

    file_results: Sequence[FileResult]

    @property
    def scored(self) -> list[FileResult]:
        return [result for result in self.file_results if not result.error]

    @property
    def failed(self) -> list[FileResult]:
        return [result for result in self.file_results if result.error]

    @property
    def subjects(self) -> int:
        return len({result.truth.person for result in self.scored})

    @property
    def models(self) -> list[str]:
        """The names of the models that were used, or the name of the classic method."""
        return sorted(
            {
                findings.model or findings.method
                for result in self.scored
                for findings in (result.heart, result.lungs)
                if findings
            }
        )

    @property
    def rate_cases(self) -> list[RateCase]:
        return [case for result in self.file_results if (case := result.rate_case)]

    def verdict_cases(self, finding: Finding) -> list[VerdictCase]:
        return [case for result in self.file_results if (case := result.verdict_case(finding))]

    def confusion(self, finding: Finding) -> Counter[tuple[bool, str]]:
        """The number of files for each truth and verdict."""
        return Counter((case.is_present, case.said.verdict) for case in self.verdict_cases(finding))

    @cached_property
    def estimates(self) -> dict[str, dict[str, Estimate]]:
        """For each topic, such as `murmur`, the figures that these files can give."""
        topics = {
            topic: {figure.name: estimate for figure in figures if (estimate := figure.estimate())}
            for topic, figures in self._figures()
        }
        return {topic: estimates for topic, estimates in topics.items() if estimates}

    def _figures(self) -> Iterator[tuple[str, Iterator[Figure]]]:
        for finding in FINDINGS:
            yield finding, scores.verdict_figures(self.verdict_cases(finding))
        yield "rate", scores.rate_figures(self.rate_cases)
        matched = [result.matched for result in self.file_results if result.matched]
        yield "sounds", (scores.f1(name, (matches[name] for matches in matched)) for name in _SOUND_KINDS)
