"""Renders a report as one web page. The plots are SVG made without a plotting library, to suit a Pi Zero."""

import base64
import io
from dataclasses import dataclass
from functools import cache

import jinja2
import numpy as np
from PIL import Image

from appliance import __version__
from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from appliance.formats import wav
from appliance.report import back, captions, content, drawing, findings_table
from appliance.report.content import Report
from appliance.report.tones import tones
from appliance.text import findings as finding_words
from appliance.text import lungs as lung_words
from appliance.text import plain
from appliance.text import programme as programme_words
from appliance.text import referral as referral_words
from appliance.text import reports as words
from appliance.text.phrase import current_language

_LOUDEST_PEAKS = 2.5  # a knock is clipped at this many times a usual beat's peak, so that the beats stay audible


@dataclass(frozen=True)
class StickLocation:
    """Where a patient's page is on a stick: the id of its visit, and the file name of the list of patients."""

    visit_id: str
    index_name: str


def render(report: Report, place: StickLocation | None = None) -> bytes:
    """Return the page as UTF-8. With `place`, it links to the other pages of its stick."""
    return b"".join(map(str.encode, templates().get_template("report.html").generate(report=report, place=place)))


@cache
def templates() -> jinja2.Environment:
    """Return the Jinja environment of every page in `templates/`, with the modules and filters that they use."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(captions=captions, content=content, drawing=drawing, findings_table=findings_table)
    environment.globals.update(words=words, finding_words=finding_words, referral_words=referral_words, plain=plain)
    environment.globals.update(back_drawing=back, lung_words=lung_words, programme_words=programme_words)
    environment.globals.update(language=current_language, tones=tones, version=__version__, sound_rate_hz=SOUND_RATE_HZ)
    environment.filters.update(audio_uri=_audio_uri, spectrogram_uri=_spectrogram_uri, band=_band, line=_line)
    return environment


def _audio_uri(sound: Floats) -> str:
    """Encode sound as WAV. Every browser plays that, and unlike MP3 it has no delay to shift the cursor."""
    full_scale = min(_LOUDEST_PEAKS, max(1.0, float(np.abs(sound).max())))
    samples = (np.clip(sound / full_scale, -1, 1) * 30000).astype("<i2")
    return _data_uri("audio/wav", wav.header(SOUND_RATE_HZ, len(samples)) + samples.tobytes())


def _spectrogram_uri(sound: Floats, spectrum: drawing.Spectrum) -> str:
    file = io.BytesIO()
    Image.fromarray(drawing.heat_colours(drawing.spectrogram(sound, spectrum))).save(file, "JPEG", quality=80)
    return _data_uri("image/jpeg", file.getvalue())


def _data_uri(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _band(signal: Floats, width: float, middle: float, reach: float) -> str:
    """Return an SVG path around the signal's highest and lowest value in each pixel column.

    The path is centred on y = `middle`, and extends at most `reach` above and below that.
    """
    starts = np.unique(np.linspace(0, len(signal), max(1, round(width)), endpoint=False).astype(int))
    heights = middle - np.clip(signal * reach / 1.25, -reach, reach)
    upper, lower = (extreme.reduceat(heights, starts).round().astype(int) for extreme in (np.minimum, np.maximum))
    # Relative steps take fewer characters than absolute coordinates.
    rightwards = "".join(f" 1 {step}" for step in np.diff(upper).tolist())
    leftwards = "".join(f" -1 {step}" for step in np.diff(lower[::-1]).tolist())
    return f"M.5 {upper[0]}l0 0{rightwards}V{lower[-1]}l0 0{leftwards}z".replace(" -", "-")


def _line(values: Floats, left: float, right: float, zero: float, unit: float) -> str:
    """Return SVG points for values spaced evenly from `left` to `right`. A value of 1 is `unit` above y = `zero`."""
    places = np.linspace(left, right, len(values))
    return " ".join(f"{x:.1f},{zero - unit * value:.1f}" for x, value in zip(places, values, strict=True))
