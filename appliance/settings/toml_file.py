"""Reads a TOML file leniently: in any common encoding, and with missing or curly quotes or unusual spaces."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from appliance.errors import StethoError
from appliance.text_encoding import WIDE_BOMS

MAX_BYTES = 65536

_CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e"
_ODD_SPACES = "\u00a0\u200b\u202f\u3000\ufeff\x1a"
_ASSIGNMENT = re.compile(r"(?P<key>[^=#]*=\s*)(?P<value>.*)")
# An unquoted value that can safely be quoted. It must not contain a second setting, an unpaired quote or a backslash.
# "Ward #3" does not match either, because "#3" may be part of the value rather than a comment.
_BARE = re.compile(rf"""([^\s"'\[{{#{_CURLY_QUOTES}](?:(?!\s=)[^"#\\\u201c\u201d])*)(?:#(?!\d).*)?""")
_NUMBER = re.compile(r"([-+.\d][\w.+-]*|true|false)\s*#.*", re.IGNORECASE)  # any comment may follow these
_CURLY_STRING = re.compile(f'^[{_CURLY_QUOTES}]([^"]*?)[{_CURLY_QUOTES}"](?=\\s*(#|$))')
_STRING = r"""("(?:\\.|[^"\\])*"|'[^']*')"""
_STRING_OR_ODD_SPACE = re.compile(f"{_STRING}|[{_ODD_SPACES}]")
_COMMENT = re.compile(f"{_STRING}|#.*")


def read(path: Path) -> list[str]:
    """Returns the file's lines, repaired so that they are valid TOML. Every unquoted value becomes a string."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise StethoError(f"Cannot read the configuration {path}: {error.strerror}. Check its path.") from error
    if len(raw) > MAX_BYTES:
        raise StethoError(f"{path} is over {MAX_BYTES // 1024} kB, so it is no configuration. Check its path.")
    lines = _decoded(raw)
    # A line inside a multi-line string may look like a setting, so a file with such a string gets no added quotes.
    has_multiline_string = any(quotes in line for line in lines for quotes in ('"""', "'''"))
    return [_repaired(line, quote=not has_multiline_string) for line in lines]


def parsed(path: Path, lines: list[str]) -> dict[str, Any]:
    """Parses lines that `read` returned. Raises StethoError with the line's number and a remedy."""
    for number, line in enumerate(lines, 1):
        if _is_garbled(line) or "\0" in line:
            raise StethoError(f"{path}, line {number}: this is not Unicode text. Save the file as UTF-8.")
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise StethoError(f"{path}{_explanation(error, lines)}") from error
    except RecursionError as error:
        raise StethoError(f"{path} nests its brackets too deeply. No setting takes a list.") from error


def _decoded(raw: bytes) -> list[str]:
    """Splits the file into lines. It may be in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encoding = next((name for mark, name in WIDE_BOMS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if encoding:
        raw = raw.decode(encoding, errors="replace").encode()
    lines = []
    for line in re.split(rb"\r*\n|\r", raw.removeprefix(codecs.BOM_UTF8)):
        text = line.decode(errors="replace")
        is_legacy = _is_garbled(text) and "\ufffd".encode() not in line  # what an older Notepad saves
        lines.append(line.decode("cp1252", errors="replace") if is_legacy else text)
    return lines


def _is_garbled(line: str) -> bool:
    """Whether the line has a character that could not be decoded. Such a character is harmless in a comment."""
    return "\ufffd" in line and "\ufffd" in _COMMENT.sub(r"\1", line)


def _repaired(line: str, *, quote: bool) -> str:
    """Replaces unusual spaces and curly quotes with plain ones. With `quote`, it also quotes a bare value."""
    line = _STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", line)
    if not (assignment := _ASSIGNMENT.fullmatch(line)):
        return "" if line.startswith("```") else line  # a Markdown fence, copied along with an example
    key, value = assignment["key"], assignment["value"]
    if quote and (bare := _NUMBER.fullmatch(value) or _BARE.fullmatch(value)):
        return key + json.dumps(bare[1].rstrip(), ensure_ascii=False)
    return key + _CURLY_STRING.sub(r'"\1"', value)


def _explanation(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    """The part of an error message that follows the file's name: where the mistake is, and how to correct it."""
    remedy = 'Write each setting once, as key = "text", key = 12 or key = true, under its [section].'
    if not (place := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))):
        return f": {error}. {remedy}"
    line = lines[min(int(place[2]), len(lines)) - 1].strip()[:80]
    if "\\" in line:
        remedy = "Write paths with / and not with a backslash."
    return f", line {place[2]}: {place[1].lower()} in {line!r}. {remedy}"
