"""Detects the encoding of a text file. This module does not import numpy."""

import codecs

# The byte-order marks of the encodings that use more than one byte for every character.
WIDE_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # this must come first, because it begins with UTF-16's byte-order mark
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """Guesses the encoding from a file's first bytes. Text that is not Unicode is taken to be Windows-1252."""
    for bom, encoding in WIDE_BOMS:
        if head.startswith(bom):
            return encoding
    # In UTF-16 with no byte-order mark, nearly every other byte of Latin text is zero.
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[first::2].count(0) > 0.4 * len(head):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
