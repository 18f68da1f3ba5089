"""How each finding is worded and shown. The LCD's result, the reports, the spreadsheet and the terminal all read this.

Imports no numpy.
"""

from statistics import fmean, median

from appliance.analysis.findings import Findings, HeartFindings, Murmur
from appliance.constants import AgeGroup, Organ
from appliance.patients.rate_limits import rate_flag
from appliance.report import lung_table
from appliance.report.shown import Headline, OrganTable, Shown, percent
from appliance.text import findings as words
from appliance.text.phrase import worded
from appliance.text.plain import capital


def rate(findings: HeartFindings) -> str:
    if findings.heart_rate_bpm is None:
        reason = worded(words.REASONS, findings.reason)
        return words.NO_RATE_BECAUSE(reason=reason) if reason else words.NO_RATE()
    return words.RATE(bpm=findings.heart_rate_bpm) + (f", {odd}" if (odd := odd_rhythm(findings)) else "")


def odd_rhythm(findings: HeartFindings) -> str:
    """Nothing where it is regular, or unknown. Release 0.1 stored only whether it was irregular."""
    said = [
        worded(words.RHYTHMS, None if findings.rhythm == "regular" else findings.rhythm),
        words.PAUSE(seconds=findings.pause_s) if findings.pause_s else "",
        words.DOUBTFUL_PAUSE() if findings.pause_doubtful and not findings.pause_s else "",
    ]
    return ", ".join(filter(None, said)) or (words.IRREGULAR() if findings.irregular else "")


def advice(findings: Findings) -> str:
    return worded(words.ADVICE, findings.reason)


def murmur(heard: Murmur) -> str:
    if heard.verdict == "absent":
        return words.NO_MURMUR()
    if heard.verdict == "unknown":
        return ": ".join(filter(None, (words.MURMUR_UNKNOWN(), worded(words.REASONS, heard.reason))))
    said = (words.MURMURS[heard.phase](), worded(words.TIMINGS, heard.timing), worded(words.LOUDNESS, heard.loudness))
    return ", ".join(filter(None, said)) + (
        f" ({worded(words.CERTAINTIES, heard.certainty)})" if heard.certainty else ""
    )


def _has_like_beats(findings: Findings) -> bool:
    """A mean over the beats of two hearts is true of neither."""
    return bool(findings.beats) and findings.reason != "rates differ"


def phases_ms(findings: Findings) -> tuple[int, int] | None:
    """The median lengths of systole and diastole."""
    if not _has_like_beats(findings):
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
    count = (findings.ecg and findings.ecg.unheard_beats) or 0
    return words.UNHEARD_BEATS(count) if count > 0 else None


def _murmur_detail(findings: Findings) -> str:
    heard = findings.murmur
    if heard.verdict == "unknown":
        return capital(worded(words.REASONS, heard.reason))
    if heard.probability is None:
        return ""
    return words.PROBABILITY(share=percent(heard.probability))


def _interval(findings: Findings) -> str | None:
    if not _has_like_beats(findings):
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
    Shown(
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
    Shown(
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
    Shown(
        words.RHYTHM,
        lambda f: odd_rhythm(f) or worded(words.RHYTHMS, f.rhythm),
        remark=odd_rhythm,
        columns=lambda f: {"rhythm": f.rhythm, "pause_s": f.pause_s},
    ),
    Shown(words.BEATS, lambda f: str(f.beat_count), columns=lambda f: {"beat_count": f.beat_count}),
    Shown(words.INTERVAL, _interval),
    Shown(words.SYSTOLE, lambda f: f"{phases[0]} ms" if (phases := phases_ms(f)) else None),
    Shown(words.DIASTOLE, lambda f: f"{phases[1]} ms" if (phases := phases_ms(f)) else None),
    Shown(words.SPLIT, lambda f: _ms(f.split_s2_s)),
    Shown(words.ECG, _ecg),
    Shown(words.UNHEARD, _unheard, remark=_unheard),
    Shown(words.QRS_TO_S1, lambda f: _ms(f.ecg.qrs_to_s1_s if f.ecg else None)),
    Shown(words.QRS_TO_S2, lambda f: _ms(f.ecg.qrs_to_s2_s if f.ecg else None)),
    Shown(words.VARIABILITY, _variability),
    Shown(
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
    return _TABLES[findings.organ].in_brief(findings)


def in_a_line(findings: Findings) -> str:
    return _TABLES[findings.organ].in_a_line(findings)


def measurements(findings: Findings) -> list[tuple[str, str]]:
    """Labels and values."""
    return [
        (row.label(), value)
        for row in _TABLES[findings.organ].rows
        if not row.detail and (value := row.value(findings))
    ]


def remarks(findings: Findings, age_group: AgeGroup | None = None) -> str:
    """What is notable comes before "no murmur heard", which a small screen may have no room for."""
    said = [
        worded(words.FLAGS, rate_flag(findings.heart_rate_bpm, age_group)),
        *(row.remark(findings) for row in _HEART_ROWS),
    ]
    murmur_first = findings.murmur.verdict == "present"
    ordered = sorted(filter(None, said), key=lambda text: (text == murmur(findings.murmur)) != murmur_first)
    return ". ".join(map(capital, ordered))


def columns(findings: Findings) -> dict[str, object]:
    """The heart's. Those of the lungs came later, and so stand after all others in a table."""
    return {name: value for row in _HEART_ROWS for name, value in row.columns(findings).items()}
