"""Patients' labels, and when two spellings are the same label. Imports no numpy."""

import unicodedata

MAX_LABEL = 64  # characters
LABEL_JOINER = " / "  # between the labels of two patients who were joined


def label_key(text: str | None) -> str:
    """Letter case and spacing do not count. Nor do a number's leading zeros, since a spreadsheet drops them."""
    plain = " ".join(unicodedata.normalize("NFKC", text or "").casefold().split())
    return plain.lstrip("0") or "0" if plain.isdecimal() else plain


def first_label_key(label: str | None) -> str:
    """Of a patient who has several labels, the first counts: the others were given to them by mistake."""
    return label_key((label or "").partition(LABEL_JOINER)[0])
