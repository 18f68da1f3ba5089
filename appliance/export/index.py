"""Writes a stick's index page and its two spreadsheets, which list the patients and recordings of all kits on it."""

import stat
from collections import Counter
from itertools import count

from appliance.export import tables
from appliance.export.count_tables import count_tables
from appliance.export.counts import ProgrammeCounts
from appliance.export.destination import DestinationError, DestinationFolder
from appliance.export.pages import StickPages
from appliance.export.patient_rows import OUTCOMES, day_order, patient_rows, showable_programme
from appliance.report import history
from appliance.report.page import templates
from appliance.text import stick as stick_words

_PAGE_SIGNATURE = b'<meta name="generator" content="stetho '


def page_name(destination: DestinationFolder) -> str:
    """Return the index page's name: `index.html`, unless somebody else's file already has that name."""
    return _free_name(destination, "index", "html", _PAGE_SIGNATURE)


def write(destination: DestinationFolder, pages: StickPages) -> None:
    programme = showable_programme(pages.programme)
    rows, counts = patient_rows(programme, pages), ProgrammeCounts.of(programme)
    table_names = _table_names(destination)
    for name, table in zip(table_names, (tables.patients, tables.recordings), strict=True):
        _put(destination, name, table(rows))
    pieces = (
        templates()
        .get_template("index.html")
        .generate(
            rows=rows,
            days=list(dict.fromkeys(row.day for row in sorted(rows, key=day_order, reverse=True))),
            totals=Counter(row.visit.assessment.outcome for row in rows),
            kits=sorted({row.kit for row in rows}),
            outcomes=OUTCOMES,
            pages={row.id: row.page for row in rows},
            counts=counts,
            count_tables=count_tables(counts),
            taken_in=sorted({f"{answer.visit_id} {answer.noted_utc}" for answer in programme.answers}),
            has_lungs=any(row.visit.assessment.lungs for row in rows),
            table_names=table_names,
            search_words=_search_words(),
            history=history,
            stick_words=stick_words,
        )
    )
    page = bytearray()
    for piece in pieces:  # in a single string, one letter from outside Latin-1 would double the memory used
        page += piece.encode()
    _put(destination, pages.index_name, bytes(page))


def remove(destination: DestinationFolder, pages: StickPages) -> None:
    for name in (*_table_names(destination), pages.index_name):
        destination.remove(name)


def _search_words() -> dict[str, object]:
    """Return the words that the page's search understands. English is always included, as the spreadsheets use it."""
    findings = {kind: f"{phrase()} {kind}" for kind, phrase in stick_words.FINDINGS.items()}
    negations, heard = (f"{phrase()} {phrase.english}" for phrase in (stick_words.NEGATIONS, stick_words.HEARD))
    return {"negations": negations, "heard": heard, "findings": findings}


def _put(destination: DestinationFolder, name: str, data: bytes) -> None:
    """Write a file. If the drive is full, remove the old version to make room, and try again."""
    try:
        destination.update(name, data)
    except DestinationError as error:
        if error.cause != "full":
            raise
        destination.remove(name)
        destination.update(name, data)


def _table_names(destination: DestinationFolder) -> tuple[str, str]:
    return (
        _free_name(destination, "patients", "csv", tables.PATIENTS_SIGNATURE),
        _free_name(destination, "recordings", "csv", tables.RECORDINGS_SIGNATURE),
    )


def _free_name(destination: DestinationFolder, stem: str, suffix: str, signature: bytes) -> str:
    """Return the first of `stem.suffix`, `stem-2.suffix` and so on that would not overwrite somebody else's file."""
    names = (f"{stem}-{number}.{suffix}" if number > 1 else f"{stem}.{suffix}" for number in count(1))
    return next(name for name in names if _is_free(destination, name, signature))


def _is_free(destination: DestinationFolder, name: str, signature: bytes) -> bool:
    """Whether a name is unused, or belongs to a link, a blank file, or a file that stetho wrote."""
    kind = destination.kind(name)
    if kind != stat.S_IFREG:
        return kind in (None, stat.S_IFLNK)
    head = destination.read(name, 256)
    return signature in head or not head.strip(b"\0")  # a stick that is pulled out can leave a file blank
