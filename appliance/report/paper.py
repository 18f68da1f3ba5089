"""Renders a report on A4 pages, as PDF or PNG. Positions and heights are in millimetres."""

import io

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from PIL import Image

from appliance import __version__
from appliance.patients.visit import Visit
from appliance.report import drawing, plots
from appliance.report.content import Report, outcome_name
from appliance.report.drawing import COLOURS
from appliance.report.excerpt import Excerpt
from appliance.report.section import ReportSection, stretch_line
from appliance.report.sheets import BLANK_HEIGHT, FONT, FOOTER_TOP, HEIGHT, TEXT_WIDTH, WIDTH, Sheets, height_of
from appliance.text import programme as programme_words
from appliance.text import referral as referral_words
from appliance.text import reports as words

_PNG_DPI = 150
_NOTE_LINES = 3
_LOWEST_STRIP, _HIGHEST_STRIP = 4, 30  # the limits of a strip's height
_BACK_HEIGHT = 30
_DOT = " \u00b7 "
_STYLE = {
    "font.family": FONT,
    "font.size": 7,
    "text.parse_math": False,  # or a dollar sign in a note would begin a formula
    "pdf.fonttype": 42,  # TrueType, so that the text can be searched and copied
    "axes.edgecolor": plots.RULE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.labelcolor": COLOURS["faint"],
    "xtick.color": COLOURS["faint"],
    "ytick.color": COLOURS["faint"],
}


def pdf(report: Report, detail: bool) -> bytes:
    file = io.BytesIO()
    metadata = {"Title": report.title, "Creator": f"stetho {__version__}"}
    with matplotlib.style.context(["default", _STYLE]), PdfPages(file, metadata=metadata) as document:
        for figure in _figures(report, detail):
            document.savefig(figure, dpi=200)
    return file.getvalue()


def png(report: Report, detail: bool) -> bytes:
    """Return one picture with the pages one under another."""
    width, height = (int(side / 25.4 * _PNG_DPI) for side in (WIDTH, HEIGHT))
    with matplotlib.style.context(["default", _STYLE]):
        figures = _figures(report, detail)
        whole = Image.new("RGB", (width, height * len(figures)), "white")
        for index, figure in enumerate(figures):
            drawn = io.BytesIO()
            figure.savefig(drawn, format="png", dpi=_PNG_DPI)
            whole.paste(Image.open(drawn), (0, index * height))
    file = io.BytesIO()
    whole.save(file, "PNG", dpi=(_PNG_DPI, _PNG_DPI))
    return file.getvalue()


def _figures(report: Report, detail: bool) -> list[Figure]:
    """Lay out the report, and return a figure for each page."""
    sheets = Sheets(report)
    if report.visit:
        _referral(sheets, report, report.visit)
    for section in report.sections if detail or not report.visit else ():
        if report.visit:
            sheets.new_page()
        _heading(sheets, report, section.heading if report.visit else report.subject)
        for notice in filter(None, (*report.notices, *section.notices, section.original_findings)):
            sheets.write(notice, colour="murmur")
        sheets.top += 3
        _findings(sheets, section)
        if section.excerpt:
            _traces(sheets, section.excerpt)
            _charts(sheets, section.excerpt)
        for at, text in section.events:
            sheets.write(f"{at}   {text}", size=8)
    return sheets.figures


def _heading(sheets: Sheets, report: Report, above: str) -> None:
    title = _DOT.join(filter(None, (report.title, report.label)))
    sheets.write(above, size=9, colour="faint", bold=True)
    if height_of(title, 17, bold=True) < 11:  # the title and the label fit on one line
        sheets.write(title, size=17, bold=True)
    else:
        sheets.write(report.title, size=17 if report.label else 10, bold=True)
        sheets.write(report.label, size=8 if height_of(report.label, 8) < 12 else 5)
    sheets.write(_DOT.join(report.origin), size=8, colour="faint")


def _referral(sheets: Sheets, report: Report, visit: Visit) -> None:
    """Lay out a patient's referral on one sheet. The strips share the room that the text leaves."""
    _heading(sheets, report, referral_words.REFERRAL() + _DOT + report.subject)
    sheets.blank(referral_words.NAME(), 0, 130)
    sheets.blank(referral_words.AGE(), 136, TEXT_WIDTH - 136)
    sheets.top += BLANK_HEIGHT + 4
    outcome = visit.assessment.outcome
    sheets.write(outcome_name(visit), size=14, colour="murmur" if outcome == "flagged" else "ink", bold=True)
    sheets.write(report.advice, size=8, colour="faint")
    for ground in report.grounds:
        sheets.write(ground.text, size=8.5, colour="murmur" if ground.is_flag else "ink")
    sheets.top += 2
    if report.back:
        plots.back(sheets.axes(_BACK_HEIGHT, gutter=0), report.back)
        sheets.top += _BACK_HEIGHT + 2

    sections, notices = report.referral_sections, [*report.referral_notices, report.strip_legend]
    lines = [
        _DOT.join((section.heading + section.loss_sign, *(headline.unlabelled for headline in section.headlines)))
        for section in sections
    ]
    notes_top = FOOTER_TOP - 3 - BLANK_HEIGHT * (_NOTE_LINES + 2)
    room = notes_top - sheets.top - sum(height_of(notice, 7) + 0.8 for notice in notices)
    room -= sum(height_of(line, 8, bold=True) + 1 for line in lines)
    height = min(_HIGHEST_STRIP, room / max(1, sum(section.has_strip for section in sections)))
    for section, line in zip(sections, lines, strict=True):
        sheets.top += sheets.put(line, size=8, colour="murmur" if section.notable else "ink", bold=True)
        if section.excerpt and len(sections) == 1 and room >= _traces_height(section.excerpt):
            _traces(sheets, section.excerpt)
        elif section.excerpt and section.has_strip and height >= _LOWEST_STRIP:
            plots.strip(sheets.axes(height, gutter=0), section.excerpt, drawing.strip_span_s(section.excerpt))
            sheets.top += height + 1
    for notice in notices:
        sheets.write(notice, size=7, colour="faint" if notice == report.strip_legend else "ink")

    sheets.top = max(sheets.top, notes_top)
    _referral_notes(sheets, report)


def _referral_notes(sheets: Sheets, report: Report) -> None:
    """Write the doctors' answers or else lines for notes, and then the line for a signature."""
    if report.answers:  # they are written in full, even if that takes another sheet
        sheets.write(programme_words.ANSWERS(), size=7.5, colour="faint")
    for line in (line for answer in report.answers for line in answer.text.splitlines()):
        sheets.write(line, size=8)
    blanks = () if report.answers else (referral_words.NOTES(), *[""] * _NOTE_LINES)
    sheets.ensure_room(BLANK_HEIGHT if report.answers else 0)
    for label in (*blanks, referral_words.SEEN_BY()):
        if label or sheets.top + 2 * BLANK_HEIGHT < FOOTER_TOP:
            sheets.blank(label)
            sheets.top += BLANK_HEIGHT


def _findings(sheets: Sheets, section: ReportSection) -> None:
    """Write a section's headlines, its measurements in five columns, and its stretches."""
    headlines, heights = section.headlines, []
    columns = ((0, 68), (72, TEXT_WIDTH - 72)) if len(headlines) > 1 else ((0, TEXT_WIDTH),)
    for (left, width), headline in zip(columns, headlines, strict=False):
        sheets.put(headline.label, left, size=7.5, colour="faint", bold=True)
        colour = "murmur" if headline.notable else "ink"
        down = 4 + sheets.put(headline.value, left, width, down=4, size=12, colour=colour, bold=True)
        heights.append(down + sheets.put(headline.detail, left, width, down=down, size=7.5, colour="faint"))
    sheets.top += max(heights) + 3
    if section.murmur_places:
        sheets.write(words.HEARD_AT(where=section.murmur_places), colour="murmur")
    if len(section.recordings) > 1 and section.played:
        sheets.write(f"{words.PARTS(len(section.recordings))}. {words.PART_SHOWN(number=section.played.number)}")
    facts = section.facts
    for first in range(0, len(facts), 5):
        heights = []
        for column, (label, value) in enumerate(facts[first : first + 5]):
            down = sheets.put(label, 36 * column, 35, size=7, colour="faint", bold=True)
            heights.append(down + sheets.put(value, 36 * column, 35, down=down, size=8))
        sheets.top += 1.5 + max(heights)
    stretches, unlisted = section.stretches
    if stretches:
        sheets.write(words.STRETCHES(), size=8, colour="faint", bold=True)
    for stretch in stretches:
        notable = stretch.irregular or stretch.murmur.verdict == "present"
        sheets.write(stretch_line(stretch), size=8, colour="murmur" if notable else "ink")
    if unlisted:
        sheets.write(words.MORE_STRETCHES(unlisted), size=8, colour="faint")
    sheets.top += 2


def _traces_height(excerpt: Excerpt) -> int:
    return 98 if excerpt.ecg is None and excerpt.breath_db is None else 116


def _traces(sheets: Sheets, excerpt: Excerpt) -> None:
    """Draw the outline of the whole sound, then the wave, the ECG or the breath's loudness, and the spectrogram."""
    span_s = drawing.strip_span_s(excerpt)
    sheets.ensure_room(_traces_height(excerpt))
    sheets.write(words.WHOLE(), size=8, colour="faint", bold=True)
    plots.outline(sheets.axes(8), excerpt, span_s)
    sheets.top += 19
    plots.sound(sheets.axes(42), excerpt, span_s)
    sheets.top += 43
    if excerpt.ecg is not None:
        plots.ecg(sheets.axes(17), excerpt, excerpt.ecg, span_s)
        sheets.top += 18
    if excerpt.breath_db is not None:
        plots.breath(sheets.axes(16), excerpt, excerpt.breath_db, span_s)
        sheets.top += 18
    plots.spectrogram(sheets.axes(22), excerpt, span_s)
    sheets.top += 31


def _charts(sheets: Sheets, excerpt: Excerpt) -> None:
    """Draw the average beat and the rate from beat to beat, where the findings have them."""
    evidence = excerpt.findings.murmur.evidence
    has_trend = drawing.has_trend(excerpt.findings)
    if not (evidence or has_trend):
        return
    sheets.ensure_room(42)
    if evidence:
        sheets.put(words.AVERAGE_BEAT(), size=8, colour="faint", bold=True)
        plots.average_beat(sheets.axes(26, 0, 86, down=8), evidence)
    if has_trend:
        left = 94 if evidence else 0
        sheets.put(words.TREND(), left, size=8, colour="faint", bold=True)
        plots.rate_trend(sheets.axes(26, left, 86, down=8), excerpt)
    sheets.top += 43
