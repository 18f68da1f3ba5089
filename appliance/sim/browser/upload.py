"""Turns a sound file that was uploaded from the page into a patient."""

import tempfile
from pathlib import Path

from appliance.errors import StethoError
from appliance.recordings.sources import open_source
from appliance.sim.browser import patients
from appliance.sim.browser.patients import DemoPatient
from appliance.text import demo as words
from appliance.text.plain import printable

_MAX_MEGABYTES = 32
MAX_BYTES = _MAX_MEGABYTES * 10**6
_LONGEST_NAME = 80


def too_large_message() -> str:
    return words.FILE_REFUSED(problem=words.FILE_TOO_LARGE(megabytes=_MAX_MEGABYTES))


def patient_from(data: bytes, name: str) -> DemoPatient:
    """Makes a patient from the bytes of a sound file. `name` is used only in messages.

    The file is saved with no suffix, so it is never read as a WFDB header, which could name other files.
    """
    shown = printable(name[:_LONGEST_NAME])
    with tempfile.TemporaryDirectory(prefix="stetho-upload-") as folder:
        path = Path(folder, "upload")
        try:
            path.write_bytes(data)
            return patients.of_file(open_source(path), shown)
        except (StethoError, OSError) as error:
            raise StethoError(words.FILE_REFUSED(problem=str(error).replace(str(path), shown))) from error
