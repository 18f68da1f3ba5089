"""The names of the files on a stick, and the receipt, `export.json`.

The receipt is the last file written when a recording is copied to a stick. It lists what the recording's folder should
contain.
"""

import hashlib
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from appliance import json_file

STICK_FOLDER = "stetho"  # the folder on a stick to which every kit exports
INDEX_FILE, RECEIPT_FILE = "index.html", "export.json"
REPORT_FILE = "report.html"
EXAMINATION_FILE, PATIENT_FILE = "examination.html", "patient.html"  # a patient's page has one of the two names
PAGE_FILES = (REPORT_FILE, EXAMINATION_FILE, PATIENT_FILE)
UNREADABLE_FILE = "unreadable.txt"
FOLDER_NAME = re.compile(r"[a-z0-9-]+_([0-9]{6,18})_[0-9a-f]{8}")
_MAX_KIT_LETTERS = 24


@dataclass(frozen=True, slots=True)
class PageStamp:
    """Records how a page was made, so that an export can tell whether to make it again."""

    source: str = ""  # a fingerprint of everything that the page shows
    language: str = "en"
    version: str = "0.1.0"


@dataclass(frozen=True)
class Receipt:
    """The contents of `export.json`. The field names are stored, and must not change."""

    number: int = 0
    source: str = ""  # a fingerprint, which changes whenever the kit changes the recording
    sha256: dict[str, str] = field(default_factory=dict)  # by file name
    warnings: tuple[str, ...] = ()  # the recording's `Damage` code, if any; release 0.1 wrote sentences here
    pages: dict[str, PageStamp] = field(default_factory=dict)
    rotted: bool = False  # the copy was damaged on the stick, so its report may contain the last good sound
    # Releases before 0.3 wrote these two, in place of a patient's record.
    examined: tuple[str, ...] = ()  # the folders of the recordings in the patient's page
    notes: str = ""  # recording.json in brief

    def encode(self) -> bytes:
        return msgspec.json.encode(self, order="deterministic") + b"\n"


def read_receipt(folder: Path) -> Receipt | None:
    try:
        return json_file.decode(json_file.plain_contents(folder / RECEIPT_FILE), Receipt)
    except ValueError:
        return None


def exported_name(kit: str, number: int, identity: bytes) -> str:
    """Return a recording's folder name on a stick, such as `clinic-2_000042_9f86d081`.

    The name is valid on FAT, on Windows and for WFDB. It is all lower case, so it stays unique where case is ignored.
    """
    letters = unicodedata.normalize("NFKD", kit).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall(r"[a-z0-9]+", letters))[:_MAX_KIT_LETTERS].rstrip("-") or "kit"
    return f"{slug}_{number:06}_{hashlib.sha256(identity).hexdigest()[:8]}"
