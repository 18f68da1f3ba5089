"""Presents a study as tables of text, for both the terminal and the web page, and as a CSV row for each file."""

from collections.abc import Iterator
from dataclasses import dataclass

from appliance.evaluation.figures import Estimate
from appliance.evaluation.study import FileResult, Study
from appliance.evaluation.truth_table import FINDINGS, Finding
from appliance.text import evaluation as words
from appliance.text import findings as finding_words
from appliance.text.phrase import worded
from appliance.text.plain import printable

_FEW_SUBJECTS = 20
_WORST = 5  # the number of mistakes of each kind that are listed
_POOR_F1 = 0.95  # a file whose heart sounds score lower is listed as a mistake
_CLOSE_BPM = 1.0  # a file whose rate has a larger error is listed as a mistake
_SCORES = ("auc", "f1", "s1_f1", "s2_f1")  # these run from 0 to 1, but are not shown as percentages

_Mistake = tuple[float, FileResult, str]  # how serious it is, the file, and what went wrong


@dataclass(frozen=True)
class StudyTable:
    """A table whose cells are ready to show."""

    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def notes(study: Study) -> list[str]:
    """The caveats that a reader should know before reading the figures."""
    fewest = min((estimate.subjects for topic in study.estimates.values() for estimate in topic.values()), default=0)
    unnamed = sum(result.truth.subject is None for result in study.scored)
    caveats = []
    if study.failed:
        caveats.append(words.LEFT_OUT(len(study.failed)))
    if unnamed:
        caveats.append(words.NO_SUBJECT(unnamed))
    if fewest < _FEW_SUBJECTS:
        caveats.append(words.FEW_SUBJECTS(count=_FEW_SUBJECTS))
    if any(finding in study.estimates for finding in FINDINGS):
        caveats.append(words.UNKNOWN_COUNTS())
    return caveats


def figures(study: Study, topic: str) -> StudyTable:
    """The table of one topic's figures, with their intervals."""
    rows = []
    for name, estimate in study.estimates[topic].items():
        interval = "-"
        if estimate.low is not None and estimate.high is not None:
            interval = words.RANGE(low=shown(name, estimate, estimate.low), high=shown(name, estimate, estimate.high))
        rows.append((words.FIGURES[name](), shown(name, estimate, estimate.value), interval, str(estimate.subjects)))
    return StudyTable(words.TOPICS[topic](), ("", words.VALUE(), words.INTERVAL(), words.SUBJECTS()), [*rows])


def shown(name: str, estimate: Estimate, number: float) -> str:
    """Format the value or a limit of the named figure."""
    if name in _SCORES:
        return f"{number:.3f}"
    return f"{100 * number:.1f}%" if estimate.is_share else f"{round(number, 2) + 0:.2f}"  # + 0 turns -0.0 into 0.0


def confusion(study: Study, finding: Finding) -> StudyTable:
    """The confusion matrix for one kind of finding."""
    counts = study.confusion(finding)
    rows = [(name(), *(str(counts[truth, verdict]) for verdict in words.SAID)) for truth, name in words.TRUTHS.items()]
    return StudyTable(words.CONFUSION(), ("", *(name() for name in words.SAID.values())), rows)


def of_topic(study: Study, topic: str) -> Iterator[StudyTable]:
    """The tables that follow a topic's figures: its confusion matrix and its worst mistakes, if it has them."""
    yield from (confusion(study, finding) for finding in FINDINGS if finding == topic)
    if table := worst(study, topic):
        yield table


def worst(study: Study, topic: str) -> StudyTable | None:
    """The most serious few mistakes of each kind, or None if there are no mistakes."""
    rows = []
    for mistakes in _mistakes(study, topic):
        for _, result, text in sorted(mistakes, key=lambda mistake: -mistake[0])[:_WORST]:
            rows.append((printable(result.truth.file), printable(result.truth.subject or ""), text))
        if len(mistakes) > _WORST:
            rows.append(("", "", words.AND_MORE(count=len(mistakes) - _WORST)))
    return StudyTable(words.WORST(), (words.FILE(), words.SUBJECT(), words.MISTAKE()), [*rows]) if rows else None


def _mistakes(study: Study, topic: str) -> list[list[_Mistake]]:
    """A list for each kind of mistake."""
    for finding in FINDINGS:
        if topic == finding:
            return [list(_wrong_verdicts(study, finding, *kind)) for kind in words.WRONG_VERDICTS]
    return [list(_poor_sounds(study))] if topic == "sounds" else [list(_wrong_rates(study)), list(_no_rates(study))]


def _poor_sounds(study: Study) -> Iterator[_Mistake]:
    for result in study.file_results:
        if (case := result.sounds) and case.f1 < _POOR_F1:
            yield -case.f1, result, words.POOR_HEART_SOUNDS(f1=case.f1, matched=case.matched, labelled=case.labelled)


def _wrong_rates(study: Study) -> Iterator[_Mistake]:
    for result in study.file_results:
        if (case := result.rate_case) and case.found_bpm is not None and abs(case.error_bpm) > _CLOSE_BPM:
            yield abs(case.error_bpm), result, words.WRONG_RATE(found=case.found_bpm, true=case.true_bpm)


def _no_rates(study: Study) -> Iterator[_Mistake]:
    for result in study.file_results:
        if (case := result.rate_case) and case.found_bpm is None and result.heart:
            reason = worded(finding_words.REASONS, result.heart.reason)
            yield 0.0, result, words.NO_RATE(true=case.true_bpm, reason=reason)


def _wrong_verdicts(study: Study, finding: Finding, truth: bool, verdict: str) -> Iterator[_Mistake]:
    for result in study.file_results:
        if (case := result.verdict_case(finding)) and (case.is_present, case.said.verdict) == (truth, verdict):
            reason = worded(finding_words.REASONS, result.why_unknown(finding))
            text = words.WRONG_VERDICTS[truth, verdict](probability=case.score, reason=reason)
            yield abs(case.score - truth), result, text


def columns(result: FileResult) -> dict[str, object]:
    """One file's row of the CSV table: its truth and its result, as codes."""
    truth, heart, sounds = result.truth, result.heart, result.sounds
    cells: dict[str, object] = {"file": truth.file, "subject": truth.subject}
    cells |= {"true_heart_rate_bpm": truth.heart_rate_bpm, "heart_rate_bpm": heart and heart.heart_rate_bpm}
    for finding in FINDINGS:
        case = result.verdict_case(finding)
        cells[f"true_{finding}"] = {True: "present", False: "absent", None: None}[truth.findings.get(finding)]
        cells[finding] = case and case.said.verdict
        cells[f"{finding}_probability"] = case and case.said.probability
    cells["sounds_f1"] = sounds and sounds.f1
    cells["sounds_matched"] = sounds and sounds.matched
    cells["sounds_labelled"] = sounds and sounds.labelled
    cells["sounds_marked"] = sounds and sounds.detected
    return cells | {"error": result.error}
