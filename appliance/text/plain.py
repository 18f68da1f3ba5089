"""Formatting that is the same in every language: text that users typed, and times."""

import unicodedata

_DIRECTION_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str) -> str:
    """Spell out control characters, and the bytes of a file name that are not UTF-8, as backslash escapes."""
    return text if text.isprintable() else "".join(map(_escaped, text))


def _escaped(character: str) -> str:
    if "\udc80" <= character <= "\udcff":  # Python's surrogate escape for a byte that is not UTF-8
        return f"\\x{ord(character) - 0xDC00:02x}"
    if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _DIRECTION_OVERRIDES:
        return character.encode("unicode_escape").decode()
    return character


def clock(seconds: float) -> str:
    """Format a length, or a position in a recording, as 0:07 or 1:02:07."""
    minutes, second = divmod(int(seconds + 0.05), 60)  # rounded down as in a media player, but 9.999 counts as 10
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
