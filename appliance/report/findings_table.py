"""The wording of each finding, for the LCD's result, the reports, the spreadsheets and the terminal.

The heart's rows are defined here, and the lungs' rows in `lung_table`. This module does not import numpy.
"""

from statistics import fmean, median

from appliance.analysis.findings import Findings, HeartFindings, Murmur
from appliance.constants import AgeGroup, Organ
from appliance.patients.rate_limits import rate_flag
from appliance.report import lung_table
from appliance.report.finding_rows import FindingRow, Headline, OrganTable, percent
from appliance.text import findings as words
from appliance.text.phrase import worded
from appliance.text.plain import capital


def rate(findings: HeartFindings) -> str:
    """Describe the heart rate and any unusual rhythm, or the reason why there is no rate."""
    if findings.heart_rate_bpm is None:
        reason = worded(words.REASONS, findings.reason)
        return words.NO_RATE_BECAUSE(reason=reason) if reason else words.NO_RATE()
    return ", ".join(filter(None, (words.RATE(bpm=findings.heart_rate_bpm), odd_rhythm(findings))))


def odd_rhythm(findings: HeartFindings) -> str:
    """Describe an unusual rhythm, or return "" if it is regular or unknown. Release 0.1 stored only `irregular`."""
    texts = [
        worded(words.RHYTHMS, None if findings.rhythm == "regular" else findings.rhythm),
        words.PAUSE(seconds=findings.pause_s) if findings.pause_s else "",
        words.DOUBTFUL_PAUSE() if findings.pause_doubtful and not findings.pause_s else "",
    ]
    return ", ".join(filter(None, texts)) or (words.IRREGULAR() if findings.irregular else "")


def advice(findings: Findings) -> str:
    return worded(words.ADVICE, findings.reason)


def murmur(finding: Murmur) -> str:
    """Describe the verdict on a murmur, such as "systolic murmur, mid, loud (clear)"."""
    if finding.verdict == "absent":
        return words.NO_MURMUR()
    if finding.verdict == "unknown":
        return ": ".join(filter(None, (words.MURMUR_UNKNOWN(), worded(words.REASONS, finding.reason))))
    details = worded(words.TIMINGS, finding.timing), worded(words.LOUDNESS, finding.loudness)
    text = ", ".join(filter(None, (words.MURMURS[finding.phase](), *details)))
    return f"{text} ({worded(words.CERTAINTIES, finding.certainty)})" if finding.certainty else text


def _can_average_beats(findings: Findings) -> bool:
    """Return whether there are beats of a single heart. A mean over the beats of two hearts describes neither."""
    return bool(findings.beats) and findings.reason != "rates differ"


def phases_ms(findings: Findings) -> tuple[int, int] | None:
    """Return the median lengths of systole and of diastole."""
    if not _can_average_beats(findings):
        return None
    return (
        round(1000 * median(beat.systole_s for beat in findings.beats)),
        round(1000 * median(beat.diastole_s for beat in findings.beats)),
    )


def _rate_detail(findings: Findings) -> str:
    if findings.heart_rate_bpm is None:
        return advice(findings)
    return words.FROM_ECG() if findings.rate_from == "ecg" else words.MEAN_OF(findings.beat_count)


def _unheard(findings: Findings) -> str | None:
    """Describe how many beats the ECG showed that were not heard, if there are any."""
    count = (findings.ecg and findings.ecg.unheard_beats) or 0
    return words.UNHEARD_BEATS(count) if count > 0 else None


def _murmur_detail(findings: Findings) -> str:
    finding = findings.murmur
    if finding.verdict == "unknown":
        return capital(worded(words.REASONS, finding.reason))
    if finding.probability is None:
        return ""
    return words.PROBABILITY(share=percent(finding.probability))


def _interval(findings: Findings) -> str | None:
    if not _can_average_beats(findings):
        return None
    each_ms = [1000 * beat.interval_s for beat in findings.beats]
    return words.INTERVAL_RANGE(mean=fmean(each_ms), least=min(each_ms), most=max(each_ms))


def _ecg(findings: Findings) -> str | None:
    if (ecg := findings.ecg) is None:
        return None
    return f"{len(ecg.qrs_s)} QRS" if ecg.usable else words.ECG_UNUSED(reason=worded(words.REASONS, ecg.reason))


def _variability(findings: Findings) -> str | None:
    hrv = findings.hrv
    return words.VARIABILITY_FIGURES(sdnn=hrv.sdnn_ms, rmssd=hrv.rmssd_ms) if hrv else None


def _ms(seconds: float | None) -> str | None:
    return None if seconds is None else f"{1000 * seconds:.0f} ms"


_HEART_ROWS = (
    FindingRow(
        words.HEART_RATE,
        rate,
        detail=_rate_detail,
        notable=lambda f: f.irregular,
        columns=lambda f: {
            "heart_rate_bpm": f.heart_rate_bpm and round(f.heart_rate_bpm, 1),
            "reason": f.reason,
            "irregular": f.irregular,
        },
    ),
    FindingRow(
        words.MURMUR,
        lambda f: words.NOT_JUDGED() if f.murmur.verdict == "unknown" else murmur(f.murmur),
        detail=_murmur_detail,
        notable=lambda f: f.murmur.verdict == "present",
        remark=lambda f: murmur(f.murmur),
        unlabelled=lambda f: words.MURMUR_UNKNOWN() if f.murmur.verdict == "unknown" else None,
        columns=lambda f: {
            "murmur": f.murmur.verdict,
            "murmur_probability": f.murmur.probability,
            "murmur_phase": f.murmur.phase,
            "murmur_timing": f.murmur.timing,
            "murmur_loudness": f.murmur.loudness,
            "murmur_certainty": f.murmur.certainty,
        },
    ),
    FindingRow(
        words.RHYTHM,
        lambda f: odd_rhythm(f) or worded(words.RHYTHMS, f.rhythm),
        remark=odd_rhythm,
        columns=lambda f: {"rhythm": f.rhythm, "pause_s": f.pause_s},
    ),
    FindingRow(words.BEATS, lambda f: str(f.beat_count), columns=lambda f: {"beat_count": f.beat_count}),
    FindingRow(words.INTERVAL, _interval),
    FindingRow(words.SYSTOLE, lambda f: f"{phases[0]} ms" if (phases := phases_ms(f)) else None),
    FindingRow(words.DIASTOLE, lambda f: f"{phases[1]} ms" if (phases := phases_ms(f)) else None),
    FindingRow(words.SPLIT, lambda f: _ms(f.split_s2_s)),
    FindingRow(words.ECG, _ecg),
    FindingRow(words.UNHEARD, _unheard, remark=_unheard),
    FindingRow(words.QRS_TO_S1, lambda f: _ms(f.ecg.qrs_to_s1_s if f.ecg else None)),
    FindingRow(words.QRS_TO_S2, lambda f: _ms(f.ecg.qrs_to_s2_s if f.ecg else None)),
    FindingRow(words.VARIABILITY, _variability),
    FindingRow(
        words.QUALITY,
        lambda f: None if f.quality is None else words.OF_100(score=f.quality),
        columns=lambda f: {"quality": f.quality},
    ),
)
_TABLES: dict[Organ, OrganTable] = {
    "heart": OrganTable(
        _HEART_ROWS,
        in_brief=lambda f: (rate(f), "unknown" if f.murmur.verdict == "unknown" else murmur(f.murmur)),
        in_a_line=lambda f: f"{rate(f)}; {murmur(f.murmur)}",
    ),
    "lung": lung_table.TABLE,
}


def headlines(findings: Findings) -> list[Headline]:
    """Return the main findings, which a report shows in large type."""
    return [
        Headline(
            row.label(),
            capital(value),
            row.detail(findings),
            row.notable(findings),
            capital(row.unlabelled(findings) or value),
        )
        for row in _TABLES[findings.organ].rows
        if row.detail and (value := row.value(findings))
    ]


def in_brief(findings: Findings) -> tuple[str, str]:
    """Return the heart rate and the other findings, each short enough for a column in the terminal."""
    return _TABLES[findings.organ].in_brief(findings)


def in_a_line(findings: Findings) -> str:
    return _TABLES[findings.organ].in_a_line(findings)


def measurements(findings: Findings) -> list[tuple[str, str]]:
    """Return the label and the value of each finding that is not a headline."""
    return [
        (row.label(), value)
        for row in _TABLES[findings.organ].rows
        if not row.detail and (value := row.value(findings))
    ]


def remarks(findings: Findings, age_group: AgeGroup | None = None) -> str:
    """Describe the findings that stand beside the rate on the LCD.

    A murmur comes first. Any other verdict on a murmur comes last, as the screen may have no room for it.
    """
    texts = [
        worded(words.FLAGS, rate_flag(findings.heart_rate_bpm, age_group)),
        *(row.remark(findings) for row in _HEART_ROWS),
    ]
    verdict = murmur(findings.murmur)
    others = [text for text in texts if text and text != verdict]
    ordered = [verdict, *others] if findings.murmur.verdict == "present" else [*others, verdict]
    return ". ".join(map(capital, ordered))


def columns(findings: Findings) -> dict[str, object]:
    """Return the heart's cells for a spreadsheet. The lungs' cells come from `lung_table.columns`."""
    return {name: value for row in _HEART_ROWS for name, value in row.columns(findings).items()}
