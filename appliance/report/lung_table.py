"""The wording of the lungs' findings, as rows for `findings_table`. This module does not import numpy."""

from functools import partial

from appliance.analysis.findings import LUNG_SOUNDS, Findings, Lungs, LungSound
from appliance.analysis.joining import certainty
from appliance.report.finding_rows import FindingRow, OrganTable, percent
from appliance.text import findings as finding_words
from appliance.text import lungs as words
from appliance.text.phrase import worded
from appliance.text.plain import capital


def sound(kind: LungSound, lungs: Lungs) -> str:
    """Describe the verdict on wheezes or on crackles."""
    finding = lungs.of(kind)
    if finding.verdict == "present":
        return words.HEARD[kind](certainty=finding_words.CERTAINTIES[certainty(finding.probability or 0)]())
    return (words.NOT_HEARD if finding.verdict == "absent" else words.UNKNOWN)[kind]()


def why_unknown(lungs: Lungs) -> str:
    advice = worded(finding_words.ADVICE | words.ADVICE, lungs.reason)
    return f"{capital(worded(finding_words.REASONS, lungs.reason))}. {advice}" if lungs.reason else ""


def columns(lungs: Lungs | None, breaths_per_min: int | None) -> dict[str, object]:
    """Return the lungs' cells for a spreadsheet."""
    cells: dict[str, object] = {}
    for kind in LUNG_SOUNDS:
        cells |= {kind: lungs and lungs.of(kind).verdict, f"{kind}_probability": lungs and lungs.of(kind).probability}
    return cells | {"lungs_reason": lungs and lungs.reason, "breaths_per_min": breaths_per_min}


def _value(kind: LungSound, findings: Findings) -> str | None:
    if (lungs := findings.lungs) is None:
        return None
    return finding_words.NOT_JUDGED() if lungs.of(kind).verdict == "unknown" else sound(kind, lungs)


def _detail(kind: LungSound, findings: Findings) -> str:
    lungs = findings.lungs or Lungs()
    finding = lungs.of(kind)
    if finding.verdict == "unknown":
        return why_unknown(lungs)
    chance = "" if finding.probability is None else words.PROBABILITY(share=percent(finding.probability))
    return f"{chance} {words.CRACKLES_CAUTION()}".strip() if kind == "crackles" else chance


def _sound_row(kind: LungSound) -> FindingRow:
    return FindingRow(
        words.NAMES[kind],
        partial(_value, kind),
        detail=partial(_detail, kind),
        notable=lambda f: bool(f.lungs and kind in f.lungs.present),
        unlabelled=lambda f: sound(kind, f.lungs or Lungs()),
    )


_ROWS = (
    *map(_sound_row, LUNG_SOUNDS),
    FindingRow(
        words.BREATHING_RATE,
        lambda f: None if f.breaths_per_min is None else words.PER_MINUTE(rate=f.breaths_per_min),
        detail=lambda _: words.TAPPED(),
    ),
    FindingRow(
        words.LUNGS,
        lambda f: None if f.lungs or f.breaths_per_min is not None else words.UNJUDGED(),
        detail=lambda _: words.NO_FINDINGS(),
    ),
)


def _in_a_line(findings: Findings) -> str:
    return ", ".join(row.unlabelled(findings) or value for row in _ROWS if (value := row.value(findings)))


TABLE = OrganTable(_ROWS, lambda findings: ("-", _in_a_line(findings)), _in_a_line)


def remarks(findings: Findings) -> str:
    """Describe the findings for the LCD, one on each line. A sound that was heard comes first."""
    if (lungs := findings.lungs) is None:
        return "\n".join(capital(value) for row in _ROWS if (value := row.value(findings)))
    if not lungs.is_judged:
        return why_unknown(lungs)
    kinds = sorted(LUNG_SOUNDS, key=lambda kind: kind not in lungs.present)
    caution = [words.BY_EAR()] if "crackles" in lungs.present else []
    return "\n".join([*(capital(sound(kind, lungs)) for kind in kinds), *caution])
