"""A study in words, as the terminal and the page both show it, and as a row for each file."""

from collections.abc import Iterator
from dataclasses import dataclass

from appliance.evaluation.figures import Estimate
from appliance.evaluation.study import Study, Trial
from appliance.evaluation.truth_table import FINDINGS, Finding
from appliance.text import evaluation as words
from appliance.text import findings as finding_words
from appliance.text.phrase import worded
from appliance.text.plain import printable

_FEW_SUBJECTS = 20
_WORST = 5  # of each kind
_POOR_F1 = 0.95
_CLOSE_BPM = 1.0
_SCORES = ("auc", "f1", "s1_f1", "s2_f1")  # from 0 to 1, but no share of anything

_Mistake = tuple[float, Trial, str]  # how grave it is, the file, and what went wrong


@dataclass(frozen=True)
class StudyTable:
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def notes(study: Study) -> list[str]:
    """What a reader must know before the figures."""
    fewest = min((one.subjects for topic in study.estimates.values() for one in topic.values()), default=0)
    unnamed = sum(trial.truth.subject is None for trial in study.scored)
    said = [
        study.failed and words.LEFT_OUT(len(study.failed)),
        unnamed and words.NO_SUBJECT(unnamed),
        fewest < _FEW_SUBJECTS and words.FEW_SUBJECTS(count=_FEW_SUBJECTS),
        any(finding in study.estimates for finding in FINDINGS) and words.UNKNOWN_COUNTS(),
    ]
    return [note for note in said if isinstance(note, str)]


def figures(study: Study, topic: str) -> StudyTable:
    rows = []
    for name, one in study.estimates[topic].items():
        interval = "-"
        if one.low is not None and one.high is not None:
            interval = words.RANGE(low=shown(name, one, one.low), high=shown(name, one, one.high))
        rows.append((words.FIGURES[name](), shown(name, one, one.value), interval, str(one.subjects)))
    return StudyTable(words.TOPICS[topic](), ("", words.VALUE(), words.INTERVAL(), words.SUBJECTS()), [*rows])


def shown(name: str, estimate: Estimate, number: float) -> str:
    if name in _SCORES:
        return f"{number:.3f}"
    return f"{100 * number:.1f}%" if estimate.is_share else f"{round(number, 2) + 0:.2f}"


def confusion(study: Study, finding: Finding) -> StudyTable:
    counts = study.confusion(finding)
    rows = [(name(), *(str(counts[truth, verdict]) for verdict in words.SAID)) for truth, name in words.TRUTHS.items()]
    return StudyTable(words.CONFUSION(), ("", *(name() for name in words.SAID.values())), rows)


def of_topic(study: Study, topic: str) -> Iterator[StudyTable]:
    """Those that follow its figures."""
    yield from (confusion(study, finding) for finding in FINDINGS if finding == topic)
    if table := worst(study, topic):
        yield table


def worst(study: Study, topic: str) -> StudyTable | None:
    """The gravest few of each kind of mistake."""
    rows = []
    for mistakes in _mistakes(study, topic):
        for _, trial, text in sorted(mistakes, key=lambda mistake: -mistake[0])[:_WORST]:
            rows.append((printable(trial.truth.file), printable(trial.truth.subject or ""), text))
        if len(mistakes) > _WORST:
            rows.append(("", "", words.AND_MORE(count=len(mistakes) - _WORST)))
    return StudyTable(words.WORST(), (words.FILE(), words.SUBJECT(), words.MISTAKE()), [*rows]) if rows else None


def _mistakes(study: Study, topic: str) -> list[list[_Mistake]]:
    """A list for each kind of mistake."""
    for finding in FINDINGS:
        if topic == finding:
            return [list(_wrong_verdicts(study, finding, *kind)) for kind in words.WRONG_VERDICTS]
    return [list(_poor_marks(study))] if topic == "sounds" else [list(_wrong_rates(study)), list(_no_rates(study))]


def _poor_marks(study: Study) -> Iterator[_Mistake]:
    for trial in study.trials:
        if (case := trial.sounds) and case.f1 < _POOR_F1:
            yield -case.f1, trial, words.POOR_MARKS(f1=case.f1, matched=case.matched, labelled=case.labelled)


def _wrong_rates(study: Study) -> Iterator[_Mistake]:
    for trial in study.trials:
        if (case := trial.rated) and case.found_bpm is not None and abs(case.error_bpm) > _CLOSE_BPM:
            yield abs(case.error_bpm), trial, words.WRONG_RATE(found=case.found_bpm, true=case.true_bpm)


def _no_rates(study: Study) -> Iterator[_Mistake]:
    for trial in study.trials:
        if (case := trial.rated) and case.found_bpm is None and trial.heart:
            reason = worded(finding_words.REASONS, trial.heart.reason)
            yield 0.0, trial, words.NO_RATE(true=case.true_bpm, reason=reason)


def _wrong_verdicts(study: Study, finding: Finding, truth: bool, verdict: str) -> Iterator[_Mistake]:
    for trial in study.trials:
        if (case := trial.judged(finding)) and (case.is_present, case.said.verdict) == (truth, verdict):
            reason = worded(finding_words.REASONS, trial.why_unknown(finding))
            text = words.WRONG_VERDICTS[truth, verdict](probability=case.score, reason=reason)
            yield abs(case.score - truth), trial, text


def columns(trial: Trial) -> dict[str, object]:
    """The truth and the result of one file, in codes."""
    truth, heart, sounds = trial.truth, trial.heart, trial.sounds
    cells: dict[str, object] = {"file": truth.file, "subject": truth.subject}
    cells |= {"true_heart_rate_bpm": truth.heart_rate_bpm, "heart_rate_bpm": heart and heart.heart_rate_bpm}
    for finding in FINDINGS:
        case = trial.judged(finding)
        cells[f"true_{finding}"] = {True: "present", False: "absent", None: None}[truth.findings.get(finding)]
        cells[finding] = case and case.said.verdict
        cells[f"{finding}_probability"] = case and case.said.probability
    for name in ("f1", "matched", "labelled", "marked"):
        cells[f"sounds_{name}"] = sounds and getattr(sounds, name)
    return cells | {"error": trial.error}
