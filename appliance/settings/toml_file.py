"""Reads TOML as people really save and type it."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from appliance.errors import StethoError
from appliance.text_encoding import WIDE_MARKS

MAX_BYTES = 65536

_CURLY = "\u2018\u2019\u201c\u201d\u201e"
_BLANKS = "\u00a0\u200b\u202f\u3000\ufeff\x1a"
_ASSIGNMENT = re.compile(r"(?P<key>[^=#]*=\s*)(?P<value>.*)")
# Not what holds a second setting, half a pair of quotes or a backslash, nor "Ward #3", whose end may be no comment.
_BARE = re.compile(rf"""([^\s"'\[{{#{_CURLY}](?:(?!\s=)[^"#\\\u201c\u201d])*)(?:#(?!\d).*)?""")
_NUMBER = re.compile(r"([-+.\d][\w.+-]*|true|false)\s*#.*", re.IGNORECASE)  # any comment may follow these
_CURLY_STRING = re.compile(f'^[{_CURLY}]([^"]*?)[{_CURLY}"](?=\\s*(#|$))')
_STRING = r"""("(?:\\.|[^"\\])*"|'[^']*')"""
_STRING_OR_BLANK = re.compile(f"{_STRING}|[{_BLANKS}]")
_COMMENT = re.compile(f"{_STRING}|#.*")


def read(path: Path) -> list[str]:
    """The file's lines, mended. Every value that had no quotes becomes a text."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise StethoError(f"Cannot read the configuration {path}: {error.strerror}. Check its path.") from error
    if len(raw) > MAX_BYTES:
        raise StethoError(f"{path} is over {MAX_BYTES // 1024} kB, so it is no configuration. Check its path.")
    lines = _decoded(raw)
    # A line inside a text of several lines is no setting, whatever it looks like.
    has_long_text = any(quotes in line for line in lines for quotes in ('"""', "'''"))
    return [_mended(line, quote=not has_long_text) for line in lines]


def parsed(path: Path, lines: list[str]) -> dict[str, Any]:
    for number, line in enumerate(lines, 1):
        if _is_garbled(line) or "\0" in line:
            raise StethoError(f"{path}, line {number}: this is not Unicode text. Save the file as UTF-8.")
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise StethoError(f"{path}{_explained(error, lines)}") from error
    except RecursionError as error:
        raise StethoError(f"{path} nests its brackets too deeply. No setting takes a list.") from error


def _decoded(raw: bytes) -> list[str]:
    encoding = next((name for mark, name in WIDE_MARKS if raw.startswith(mark)), None)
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
    """In a comment, a letter of some other code page does no harm."""
    return "\ufffd" in line and "\ufffd" in _COMMENT.sub(r"\1", line)


def _mended(line: str, *, quote: bool) -> str:
    """Undo what word processors and habit do to a line: odd blanks, curly quotes and none at all."""
    line = _STRING_OR_BLANK.sub(lambda match: match[1] or " ", line)
    if not (assignment := _ASSIGNMENT.fullmatch(line)):
        return "" if line.startswith("```") else line  # copied along with an example
    if quote and (bare := _NUMBER.fullmatch(assignment["value"]) or _BARE.fullmatch(assignment["value"])):
        return assignment["key"] + json.dumps(bare[1].rstrip(), ensure_ascii=False)
    return assignment["key"] + _CURLY_STRING.sub(r'"\1"', assignment["value"])


def _explained(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    remedy = 'Write each setting once, as key = "text", key = 12 or key = true, under its [section].'
    if not (place := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))):
        return f": {error}. {remedy}"
    line = lines[min(int(place[2]), len(lines)) - 1].strip()[:80]
    if "\\" in line:
        remedy = "Write paths with / and not with a backslash."
    return f", line {place[2]}: {place[1].lower()} in {line!r}. {remedy}"
