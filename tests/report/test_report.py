"""The report on one file or recording, as a web page and on paper."""

import base64
import html
import io
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PIL import Image

from appliance import DISCLAIMER
from appliance.analysis.findings import Findings
from appliance.recordings.recording import Gap, Mark
from appliance.report import building, drawing, page
from tests.recordings.stored import HOSTILE, heart, store, true_findings
from tests.report.browser import logged_result, needs

GAP_AND_MARK = {"gaps": (Gap(2.0, 0.25, "sampler restarted"),), "marks": (Mark(3.0, HOSTILE),), "time_trusted": False}
# Runs after the page's own script. It taps the wave, plays the sound, and logs what it saw.
PROBE = """<script>
const audio = document.querySelector("audio"), strip = document.querySelector(".strip");
const once = (name) => new Promise((done) => audio.addEventListener(name, done, {once: true}));
(async () => {
  if (audio.readyState < 1) await once("loadedmetadata");
  const left = () => strip.firstElementChild.getBoundingClientRect().left;
  const box = [...strip.querySelectorAll("rect.S1")].at(-2).getBoundingClientRect(), tapped = box.left - left();
  strip.firstElementChild.dispatchEvent(new MouseEvent("click", {clientX: box.left}));
  await once("seeked");
  const seen = {duration: audio.duration, tappedS: audio.currentTime};
  await audio.play();
  while (audio.currentTime < seen.tappedS + 0.2) await once("timeupdate");
  const cursor = document.querySelector(".cursor").getBoundingClientRect().left;
  console.log("seen " + JSON.stringify({...seen, playedS: audio.currentTime,
    cursorS: seen.tappedS * (cursor - left()) / tapped, cursorInView: cursor > 0 && cursor < innerWidth,
    overflows: document.documentElement.scrollWidth > innerWidth, scripts: document.scripts.length,
    fetched: performance.getEntriesByType("resource").length}) + " end");
})().catch((error) => console.log("seen " + JSON.stringify(String(error)) + " end"));
</script>"""


def pdf_pages(pdf):
    """Return the text of each page, with single spaces between the words."""
    text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True, check=True).stdout
    return [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]


def rendered(path):
    return page.render(building.build(path)).decode()


def embedded_sound(text):
    return soundfile.read(io.BytesIO(base64.b64decode(re.search(r"audio/wav;base64,([^\"]+)", text)[1])))


def test_page_shows_the_findings_gaps_marks_and_limits(tmp_path):
    text = rendered(store(tmp_path, 7, heart("aortic-stenosis"), kit=HOSTILE, **GAP_AND_MARK))
    expected = [
        "Recording 7",
        "72 bpm",
        "Systolic murmur, mid",
        "93%",
        "clock was not set",
        "Most diastolic valve disease is missed",
        "0.25 s of sound are missing",
    ]
    assert [words for words in [*expected, DISCLAIMER, HOSTILE[:40], "心音"] if words not in html.unescape(text)] == []
    assert text.count("<script") == 1
    assert "\x1b" not in text
    for kind in ("gap", "mark", "murmur", "trace ecg"):
        assert f'class="{kind}"' in text
    for link in re.findall(r'(?:src|href)="([^"]*)"', text):
        assert link.startswith("data:")


def test_quiet_file_with_an_offset_and_a_knock_is_played_loud_and_in_time(tmp_path):
    made = heart(seconds=20.5)
    sound = np.repeat(made.sound, 2) / 300 + 0.4
    sound[100_000:100_200] += 0.3
    soundfile.write(tmp_path / "a.wav", sound, 16000, "FLOAT")
    played, rate_hz = embedded_sound(rendered(tmp_path / "a.wav"))
    assert len(played) / rate_hz == 20.5
    assert 0.25 < np.abs(played[:40000]).max() < 0.95
    loudest_s = np.abs(played[:40000]).argmax() / rate_hz
    assert any(sound.start <= loudest_s <= sound.end for sound in made.sounds)


def test_long_recording_gives_a_small_page_that_plays_the_span_with_beats(tmp_path):
    beating = heart(seconds=130)
    silence = np.zeros(300 * 8000, np.float32)
    later = tuple(replace(sound, start=sound.start + 300, end=sound.end + 300) for sound in beating.sounds)
    made = replace(beating, sound=np.append(silence, beating.sound), ecg=np.append(silence, beating.ecg), sounds=later)
    text = rendered(store(tmp_path, 1, made, marks=tuple(Mark(n / 10, "x" * 999) for n in range(2000))))
    played, rate_hz = embedded_sound(text)
    assert len(played) / rate_hz == 120
    assert np.mean(np.abs(played).reshape(120, -1).max(axis=1) > 0.2) >= 0.85
    assert "cover all 7:10" in text
    assert "1900 more marks" in text
    assert len(text) < 4e6


@pytest.mark.parametrize("samples", [1, 30, 8000])
def test_file_with_next_to_nothing_in_it_still_gets_a_report(tmp_path, samples):
    soundfile.write(tmp_path / "a.wav", np.zeros((samples, 2)), 44100)
    built = building.build(tmp_path / "a.wav", ecg_channel=2)
    assert "No rate: " in page.render(built).decode()
    if samples == 1:
        building.write(built, tmp_path / "a.pdf")
        assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_beats_that_gave_no_rate_are_not_plotted_as_one(tmp_path):
    doubted = replace(true_findings(heart()), heart_rate_bpm=None, reason="too noisy")
    assert "Rate from beat to beat" not in rendered(store(tmp_path, 1, findings=doubted))
    assert "Rate from beat to beat" in rendered(store(tmp_path, 2))


@pytest.mark.parametrize("organ", drawing.STYLES)
def test_spectrogram_puts_a_tone_at_its_pitch_and_time(organ):
    time_s = np.arange(16000) / 8000
    tone = 0.3 * np.sin(2 * np.pi * 300 * time_s) * np.exp(-(((time_s - 1.5) / 0.02) ** 2))
    spectrum = drawing.STYLES[organ].spectrum
    levels = drawing.spectrogram(tone, spectrum)
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    assert spectrum.top_hz * (1 - (row + 0.5) / len(levels)) == pytest.approx(300, abs=10)
    assert 2 * (column + 0.5) / levels.shape[1] == pytest.approx(1.5, abs=0.008)


def test_any_site_gives_the_whole_examination_with_the_last_recording_of_each(tmp_path):
    for number, (exam, site) in enumerate([(1, "aortic"), (1, "pulmonary"), (1, "aortic"), (4, "mitral")], 1):
        store(tmp_path, number, exam=exam, site=site, findings=Findings(heart_rate_bpm=60.0 + number))
    store(tmp_path, 5, exam=1, site="pulmonary", ended="site abandoned")
    text = rendered(tmp_path / "000002/sound.wav")
    assert re.findall(r"<b>(\w+)[^<]*</b>\s*<span>(\d+) bpm", text) == [("Aortic", "63"), ("Pulmonary", "62")]
    assert "Not recorded: Tricuspid, Mitral" in text
    assert text.count("<audio") == 2


@needs("pdftotext")
def test_pdf_in_detail_has_a_page_for_each_site_and_the_limits_on_every_one(tmp_path):
    store(tmp_path, 1, heart("aortic-stenosis"), exam=1, site="aortic", kit=HOSTILE, **GAP_AND_MARK)
    building.write(
        building.build(store(tmp_path, 2, ecg=False, exam=1, site="mitral")), tmp_path / "a.PDF", detail=True
    )
    pages = pdf_pages(tmp_path / "a.PDF")
    assert [DISCLAIMER in sheet for sheet in pages] == [True] * 3
    for words in ("Referral", "Not recorded: Pulmonary, Tricuspid"):
        assert words in pages[0]
    for words in ("Systolic murmur, mid", r"$\x$", "[U+5FC3]", "Gap of 0.25 s"):
        assert words in pages[1]
    assert "No murmur heard" in pages[2]


def test_png_is_an_a4_page_with_each_s1_shaded(tmp_path):
    building.write(building.build(store(tmp_path, 1)), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.height / picture.width == pytest.approx(297 / 210, abs=0.01)
        is_s1_shade = (np.abs(np.asarray(picture, int) - (214, 232, 243)) <= 2).all(axis=2)
    bands_in_each_row = (np.diff(is_s1_shade.astype(int)) == 1).sum(axis=1)
    assert np.sum(bands_in_each_row == sum(sound.kind == "S1" for sound in heart().sounds)) > 50


@needs("chromium")
def test_in_a_narrow_browser_a_tap_seeks_and_the_cursor_follows_the_sound(tmp_path):
    made = heart(seconds=20.5)
    (tmp_path / "a.html").write_text(rendered(store(tmp_path, 1, made, kit=HOSTILE, **GAP_AND_MARK)) + PROBE)
    seen = logged_result(tmp_path / "a.html")
    assert seen["duration"] == 20.5
    assert seen["tappedS"] == pytest.approx([s.start for s in made.sounds if s.kind == "S1"][-2], abs=0.02)
    assert seen["cursorS"] == pytest.approx(seen["playedS"], abs=0.1)
    assert seen["cursorInView"]
    assert not seen["overflows"]
    assert seen["scripts"] == 2
    assert seen["fetched"] == 0
