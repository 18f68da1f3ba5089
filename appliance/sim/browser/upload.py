"""A sound file that the page has sent."""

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


def too_large() -> str:
    return words.FILE_REFUSED(problem=words.FILE_TOO_LARGE(megabytes=_MAX_MEGABYTES))


def patient_in(data: bytes, name: str) -> DemoPatient:
    """`name` is only for showing.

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
