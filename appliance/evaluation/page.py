"""Renders a study as one web page, with plots that can be saved as SVG for a paper."""

import base64
import io

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from appliance.evaluation import tables
from appliance.evaluation.study import Study
from appliance.evaluation.truth_table import FINDINGS, Finding
from appliance.report.drawing import COLOURS
from appliance.report.page import templates
from appliance.text import evaluation as words

_STYLE = {
    "font.size": 8,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.hashsalt": "stetho",  # the same study gives the same file
}
_COLUMN_INCHES = 3.5  # one column of a journal


def render(name: str, study: Study) -> bytes:
    plots: dict[str, tuple[str, str, str]] = {}  # for each topic: a caption, a file name and the picture
    with matplotlib.style.context(["default", _STYLE]):
        for finding in FINDINGS:
            if "auc" in study.estimates.get(finding, ()):
                plots[finding] = (words.ROC(), f"{finding}-roc.svg", _uri(_roc(study, finding)))
        if "bias" in study.estimates.get("rate", ()):
            plots["rate"] = (words.BLAND_ALTMAN(), "rate-bland-altman.svg", _uri(_bland_altman(study)))
    page = templates().get_template("evaluation.html")
    return page.render(name=name, study=study, plots=plots, findings=FINDINGS, tables=tables, said=words).encode()


def _axes(height_inches: float) -> Axes:
    return Figure((_COLUMN_INCHES, height_inches), layout="constrained").subplots()


def _roc(study: Study, finding: Finding) -> Axes:
    """The ROC curve of the probabilities, with a point for the verdicts."""
    cases, estimates = study.verdict_cases(finding), study.estimates[finding]
    present, absent = (np.sort([case.score for case in cases if case.is_present == truth]) for truth in (True, False))
    limits = np.append(np.inf, np.unique([case.score for case in cases])[::-1])
    found, false_alarms = (1 - np.searchsorted(scores, limits) / len(scores) for scores in (present, absent))
    _, area, interval, _ = next(row for row in tables.figures(study, finding).rows if row[0] == words.FIGURES["auc"]())
    axes = _axes(_COLUMN_INCHES)
    axes.plot([0, 1], [0, 1], ":", color=COLOURS["faint"], linewidth=0.8)
    axes.plot(false_alarms, found, color=COLOURS["S1"], label=f"AUC {area} ({interval})", clip_on=False)
    verdicts = 1 - estimates["specificity"].value, estimates["sensitivity"].value
    axes.plot(*verdicts, "o", color=COLOURS["S2"], label=words.VERDICTS(), clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", title=words.TOPICS[finding]())
    axes.set(xlabel=words.FALSE_ALARMS(), ylabel=words.FIGURES["sensitivity"]())
    axes.legend(loc="lower right")
    return axes


def _bland_altman(study: Study) -> Axes:
    """Each rate's error against the mean of the true and the found rate, with the limits of agreement."""
    shown, estimates = [case for case in study.rate_cases if case.found_bpm is not None], study.estimates["rate"]
    means_bpm = [case.true_bpm + case.error_bpm / 2 for case in shown]
    axes = _axes(_COLUMN_INCHES)
    axes.scatter(means_bpm, [case.error_bpm for case in shown], 12, COLOURS["S1"], alpha=0.6, linewidths=0, zorder=3)
    for name, style in (("upper_limit", "--"), ("bias", "-"), ("lower_limit", "--")):
        if estimate := estimates.get(name):
            label = f"{words.FIGURES[name]()}: {tables.shown(name, estimate, estimate.value)}"
            axes.axhline(estimate.value, color=COLOURS["ink"], linestyle=style, linewidth=0.8, label=label)
            if estimate.low is not None and estimate.high is not None:
                axes.axhspan(estimate.low, estimate.high, color=COLOURS["faint"], alpha=0.12, linewidth=0)
    axes.set(xlabel=words.MEAN_RATE(), ylabel=words.RATE_DIFFERENCE(), title=words.TOPICS["rate"]())
    axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.2))
    return axes


def _uri(axes: Axes) -> str:
    """The plot as an SVG data URI."""
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
