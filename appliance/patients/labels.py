"""Patients' labels, and when two spellings are the same label. Imports no numpy."""

import unicodedata

MAX_LABEL = 64  # characters
LABEL_JOINER = " / "  # between the labels of two patients who were joined


def label_key(text: str | None) -> str:
    """Return the form in which labels are compared.

    It ignores letter case and spacing. It also ignores a number's leading zeros, because spreadsheets drop them.
    """
    plain = " ".join(unicodedata.normalize("NFKC", text or "").casefold().split())
    return (plain.lstrip("0") or "0") if plain.isdecimal() else plain


def label_keys(label: str | None) -> set[str]:
    """Return the keys by which a patient can be found: that of the whole label, and that of each joined label in it."""
    return {label_key(text) for text in (label, *(label or "").split(LABEL_JOINER))}


def first_label_key(label: str | None) -> str:
    """Return the key of a joined patient's first label. The later labels were given to the patient by mistake."""
    return label_key((label or "").partition(LABEL_JOINER)[0])
