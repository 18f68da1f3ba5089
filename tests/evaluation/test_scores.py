import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from appliance.analysis.findings import Murmur, Sound
from appliance.errors import StethoError
from appliance.evaluation import scores
from appliance.formats.beat_labels import read_labels


def values(figures):
    return {figure.name: figure.value for figure in figures}


def test_unknown_counts_as_a_miss_but_neither_as_a_false_alarm_nor_as_cleared():
    said = [(True, "present"), (True, "unknown"), (True, "absent"), (True, "present")]
    said += [(False, "absent"), (False, "unknown"), (False, "present"), (False, "absent"), (False, "absent")]
    cases = [scores.VerdictCase(str(n), truth, Murmur(verdict)) for n, (truth, verdict) in enumerate(said)]
    expected = {"sensitivity": 2 / 4, "specificity": 4 / 5, "cleared": 3 / 5, "undecided": 2 / 9, "auc": 0.5}
    assert values(scores.verdict_figures(cases)) == pytest.approx(expected)


def test_auc_is_that_of_mann_and_whitney():
    rng = np.random.default_rng(0)
    present, absent = rng.uniform(0.2, 1, 30).round(1), rng.uniform(0, 0.8, 50).round(1)
    cases = [scores.VerdictCase("p", own is present, Murmur(probability=p)) for own in (present, absent) for p in own]
    assert scores.verdict_auc("auc", cases).value == pytest.approx(mannwhitneyu(present, absent).statistic / 1500)


def test_rate_errors_leave_out_the_files_with_no_rate_and_say_how_many_those_are():
    cases = [scores.RateCase(str(n), 100, found) for n, found in enumerate([101, 97, 114, None])]
    spread = 1.96 * np.std([1, -3, 14], ddof=1)
    expected = {
        "shown": 0.75,
        "mae": 6,
        "bias": 4,
        "lower_limit": 4 - spread,
        "upper_limit": 4 + spread,
        "wrong": 1 / 3,
    }
    assert values(scores.rate_figures(cases)) == pytest.approx(expected)


# Beats at 1, 2 and 3 s and at 7 and 8 s are labelled, and those between are not.
BEATS_S = (1, 2, 3, 7, 8)
CIRCOR = "0\t0.95\t0\n" + "".join(
    f"{t - 0.05}\t{t + 0.05}\t1\n{t + 0.05}\t{t + 0.25}\t2\n{t + 0.25}\t{t + 0.35}\t3\n{t + 0.35}\t{t + 0.95}\t4\n"
    for t in BEATS_S
)
AUDACITY = "".join(f"{t - 0.05:f}\t{t + 0.05:f}\tS1\n{t + 0.25:f}\t{t + 0.35:f}\tS2\n" for t in BEATS_S)
POINTS = "".join(f"{t:f}\t{t:f}\ts1\n\\\t20.0\t200.0\n{t + 0.3:f}\t{t + 0.3:f}\tS2 split\n" for t in BEATS_S)
# Every S1 and S2 from 0 to 9 s is detected, but one S2 is 70 ms late, and there is a false S1 in the labelled time.
DETECTED = [Sound("S1", t - 0.04, t + 0.08) for t in (*range(10), 2.6)]
DETECTED += [Sound("S2", t + 0.3, t + 0.3 + 0.14 * (t == 2)) for t in range(10)]


def labels(tmp_path, text, encoding="utf-8"):
    (tmp_path / "labels").write_bytes(text.encode(encoding))
    return read_labels(tmp_path / "labels")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CIRCOR, "utf-8"),
        ("start,end,state\n" + CIRCOR.replace("\t", ","), "utf-8-sig"),
        (AUDACITY + "5.0\t5.5\tcough\n6\t6\t\n", "utf-8"),
        (AUDACITY.replace(".", ",").replace("\n", "\r\n").replace("S", "B"), "utf-16"),
        (POINTS, "utf-8"),
    ],
    ids=["circor", "csv", "audacity", "french", "points"],
)
def test_detected_sounds_count_only_within_the_labelled_time(tmp_path, text, encoding):
    case = scores.match_sounds("p", labels(tmp_path, text, encoding), DETECTED)
    assert case == scores.SoundMatches("p", matched=9, labelled=10, detected=11)
    assert case.f1 == 18 / 21


def test_labels_of_s1_alone_do_not_make_each_s2_a_mistake(tmp_path):
    case = scores.match_sounds("p", labels(tmp_path, "".join(f"{t}\t{t}\tS1\n" for t in BEATS_S)), DETECTED)
    assert case == scores.SoundMatches("p", matched=5, labelled=5, detected=6)


def test_circor_file_with_no_labelled_time_counts_toward_nothing(tmp_path):
    case = scores.match_sounds("p", labels(tmp_path, "0\t9.5\t0\n"), DETECTED)
    assert scores.f1("f1", [case]).estimate() is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\t2\tlub\n", "no labels S1 or S2"),
        ("1\t1.1\t1\n1.3\t1.4\t2\n", "name them S1 and S2"),
        ("2\t1\tS1\n", "line 1: the label ends"),
        ("1\t2\tS1\nS2\t3\n", "line 2"),
        ("n/a\t2\tS1\n3\t4\tS2\n", "line 1"),
    ],
)
def test_labels_that_cannot_be_used_say_why(tmp_path, text, cause):
    with pytest.raises(StethoError, match=cause):
        labels(tmp_path, text)
