"""`export.json`, which is written last into a recording's folder on a stick, and says what that folder should hold."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from appliance import json_file

STICK_FOLDER = "stetho"  # where a kit puts its export on a stick, which all kits share
INDEX_FILE, RECEIPT_FILE = "index.html", "export.json"
REPORT_FILE = "report.html"
EXAMINATION_FILE, PATIENT_FILE = "examination.html", "patient.html"  # a patient's page has one of the two names
PAGE_FILES = (REPORT_FILE, EXAMINATION_FILE, PATIENT_FILE)
UNREADABLE_FILE = "unreadable.txt"
FOLDER_NAME = re.compile(r"[a-z0-9-]+_([0-9]{6,18})_[0-9a-f]{8}")
_MAX_KIT_LETTERS = 24


@dataclass(frozen=True, slots=True)
class Rendering:
    """How a page was made, which says whether it must be made again."""

    source: str = ""  # a fingerprint of all that it shows
    language: str = "en"
    version: str = "0.1.0"


@dataclass(frozen=True)
class Receipt:
    number: int = 0
    source: str = ""  # a fingerprint, which changes whenever the kit changes the recording
    sha256: dict[str, str] = field(default_factory=dict)  # by file name
    warnings: tuple[str, ...] = ()  # the code of its damage, where release 0.1 wrote sentences
    pages: dict[str, Rendering] = field(default_factory=dict)
    rotted: bool = False  # the damage befell the copy, whose report may then hold the last good sound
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
    """Such as `clinic-2_000042_9f86d081`. FAT, Windows and WFDB all accept it, and case cannot confuse two."""
    letters = unicodedata.normalize("NFKD", kit).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall(r"[a-z0-9]+", letters))[:_MAX_KIT_LETTERS].rstrip("-") or "kit"
    return f"{slug}_{number:06}_{hashlib.sha256(identity).hexdigest()[:8]}"
