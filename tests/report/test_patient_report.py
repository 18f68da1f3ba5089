"""A patient's report, what it says about each recording, and the referral that it becomes when printed."""

import html
import os
import re
from dataclasses import replace

import numpy as np
import pytest

from appliance.analysis.findings import Murmur, Stretch
from appliance.constants import SITES
from appliance.dsp.listening.settings import ListeningSettings
from appliance.dsp.listening.tone import SHAPED, Tone
from appliance.recordings.recording import Gap, Mark
from appliance.report import building
from tests.cli.invoking import stetho
from tests.export.sticks import MURMUR, SHORT, examine, patient
from tests.recordings.stored import heart, store, store_for, true_findings
from tests.report.browser import logged_result, needs, printed
from tests.report.test_report import embedded_sound, pdf_pages, rendered

LOUD = Murmur("present", 0.99, "systolic", "holo", loudness="loud", certainty="clear")
# Chooses each filter while the sound plays, and logs a section of the samples that the player was then given.
LISTENER = """<script>(async () => {
  const inSight = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const once = (audio, name) => new Promise((done) => audio.addEventListener(name, done, {once: true}));
  const seen = {opensOn: inSight("h2")[0].firstChild.textContent.trim(), heard: {}}, blobs = [];
  const create = URL.createObjectURL;
  URL.createObjectURL = (blob) => { blobs.push(blob); return create(blob); };
  inSight(".cards a")[0].click();
  const [audio] = inSight("audio");
  await once(audio, "playing");
  for (const tone of ["bell", "diaphragm", "speaker"]) {
    inSight(`[value=${tone}] + span`)[0].click();
    await once(audio, "playing");
    seen.heard[tone] = [...new Int16Array(await blobs.at(-1).arrayBuffer(), 44).slice(2000, 9000)];
  }
  audio.currentTime = audio.duration - 0.1;
  while (audio.currentTime > 1) await once(audio, "timeupdate");
  seen.loops = !audio.paused;
  inSight(".cards a")[1].click();
  seen.playing = [...document.querySelectorAll("audio")].map((each) => !each.paused && each.src.slice(0, 4));
  console.log(`seen ${JSON.stringify(seen)} end`);
})()</script>"""


def report_text(path):
    """Return the visible text of the report on `path`."""
    text = re.sub(r"<(script|style|svg)\b.*?</\1>", "", rendered(path), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"date_source": "network"}, "2026-03-04 05:06 UTC (time from the network)"),
        ({"date_source": "module", "utc_offset_hours": 5.75}, "10:51 UTC+05:45 (time from the kit's own clock)"),
        ({"date_source": "hand", "time_trusted": False, "utc_offset_hours": -6}, "03-03 23:06 UTC-06:00 (time set by"),
        ({"started": "soon"}, "date unknown"),
        ({"lost_before_s": 6.5}, "6.5 s of sound before it were lost"),
        ({"lost_marks": (Mark(-4, "cough"),)}, "-0:04 Mark in the sound that was lost: cough"),
        ({"first_findings": true_findings(MURMUR)}, "the kit showed: 72 bpm; systolic murmur, mid"),
        ({"findings": replace(true_findings(SHORT), model="0.2.0+abc")}, "Model 0.2.0+abc"),
        ({"exam": 1, "site": "mitral", "ended": "shutdown"}, "Broke off: Mitral"),
        ({"ended": "power lost"}, "It broke off before it was finished (power lost)"),
        ({}, "Slow heart rate: 72 bpm, where 90 to 181 is usual"),
    ],
)
def test_report_says_whose_it_is_and_what_happened_to_the_recording(tmp_path, fields, words):
    text = report_text(
        store_for(replace(patient(7, "Ana", "infant"), kit_id="BKXT"), tmp_path, 1, SHORT, ecg=False, **fields)
    )
    assert [part for part in ("Patient 7-BKXT Ana Age group: Under 1 year", words) if part not in text] == []


def test_each_stretch_has_its_findings_and_the_player_holds_the_murmur(tmp_path):
    made = heart(seconds=130)
    stretches = (Stretch(123, start=0, end=118, murmur=Murmur("absent")), Stretch(84, start=121, end=130, murmur=LOUD))
    found = replace(true_findings(made), heart_rate_bpm=None, reason="rates differ", murmur=LOUD, stretches=stretches)
    text = report_text(store_for(patient(1), tmp_path, 1, made, ecg=False, findings=found))
    assert "0:00 to 1:58 123 bpm No murmur heard 2:01 to 2:10 84 bpm Systolic murmur, holo, loud (clear)" in text
    assert "(clear): Recording 1 (2:01 to 2:10)" in text
    assert re.search(r"The player and the traces hold 0:\d\d to 2:(09|10)", text)
    assert "Beat interval" not in text


def test_recording_alone_has_no_outcome_and_its_patients_report_joins_its_continuation(tmp_path):
    store_for(patient(1), tmp_path, 1, MURMUR, ended="rollover")
    last = store_for(patient(1), tmp_path, 2, SHORT, continues=1)
    alone = report_text(last)
    for words in ("Patient 1", "only for this recording", "1 other recording", "No murmur"):
        assert words in alone
    assert "Nothing found" not in alone
    assert stetho("report", last, "--patient", "-o", tmp_path / "a.html").exit_code == 0
    whole = (tmp_path / "a.html").read_text()
    for words in ("Flagged", "Stored as 2 consecutive recordings", "traces are of recording 1"):
        assert words in whole


def test_lungs_get_their_loudness_and_sound_and_no_heart_is_judged(tmp_path):
    time_s = np.arange(6 * 8000) / 8000
    breath = 0.1 * np.sin(2 * np.pi * 700 * time_s) * (time_s % 3 < 1.5) + heart(seconds=6).sound
    folder = store_for(patient(1), tmp_path, 1, replace(MURMUR, sound=breath), organ="lung", site="lower left")
    text = report_text(folder).partition("stetho is not")[0]
    for words in ("Lung sounds", "Lower left back", "-23 dB of full scale", "Lungs not judged"):
        assert words in text
    assert not re.search("bpm|murmur|Flagged", text)
    assert len(embedded_sound(rendered(folder))[0]) == len(breath)
    building.write(building.build(folder), tmp_path / "a.png")


def test_generated_file_says_that_it_is_synthetic_and_a_text_file_needs_its_sample_rate(tmp_path):
    stetho("generate", "normal", "--seconds", "2", "-o", tmp_path / "a.wav")
    assert "This sound is synthetic" in report_text(tmp_path / "a.wav")
    np.savetxt(tmp_path / "log.txt", SHORT.sound[::4], "%.4f")
    refused = stetho("report", tmp_path / "log.txt", "-o", tmp_path / "a.html")
    assert refused.exit_code == 1
    assert "--sample-rate" in refused.stderr
    assert stetho("report", tmp_path / "log.txt", "--sample-rate", "2000", "-o", tmp_path / "a.html").exit_code == 0
    assert "synthetic" not in (tmp_path / "a.html").read_text()


def test_report_is_written_although_nothing_is_left_of_the_sound(tmp_path):
    (store(tmp_path, 1, MURMUR) / "sound.wav").write_bytes(bytes(24044))
    result = stetho("report", tmp_path / "000001", "-o", tmp_path / "a.html")
    assert result.exit_code == 1
    assert "checksum" in result.stderr
    for words in ("has changed", "Systolic murmur"):
        assert words in (tmp_path / "a.html").read_text()


@needs("chromium")
@needs("pdftotext")
def test_fullest_referral_is_one_page_from_the_browser_and_as_pdf(tmp_path):
    whose = patient(1, "W" * 64, "infant")
    fields = {"kit": "M" * 64, "gaps": (Gap(1, 0.1, "x"),), "marks": (Mark(1, "long " * 200),), "lost_before_s": 1.0}
    os.truncate(examine(whose, tmp_path, 1, [MURMUR] * 3, **fields)[0] / "sound.wav", 9044)
    for number, site in enumerate([*SITES["lung"], None, None, None], 4):
        store_for(whose, tmp_path, number, SHORT, site=site, organ="lung" if site else "heart", **fields)
    report = building.build(tmp_path / "000001")
    for name in ("a.pdf", "a.html"):
        building.write(report, tmp_path / name)
    expected = (
        "Referral",
        "Patient 1",
        "Name",
        "Age",
        "Notes",
        "Flagged",
        "cut off",
        "1 more recording",
        "diastolic valve",
    )
    for pdf in (tmp_path / "a.pdf", printed(tmp_path / "a.html")):
        (sheet,) = pdf_pages(pdf)
        assert [words for words in expected if words not in sheet] == []


@needs("chromium")
def test_browser_loops_each_site_and_filters_it_as_the_device_would(tmp_path):
    text = rendered(examine(patient(1), tmp_path, 1, [SHORT, MURMUR])[0])
    (tmp_path / "a.html").write_text(text + LISTENER)
    seen = logged_result(tmp_path / "a.html")
    assert seen["opensOn"] == "Pulmonary"
    assert seen["loops"]
    assert seen["playing"] == [False, "blob"]
    choices = {"bell": ("bell", "headphones"), "diaphragm": ("diaphragm", "headphones"), "speaker": (None, "speaker")}
    for name, (mode, output) in choices.items():
        device = Tone(ListeningSettings(mode, 2000, 7, output, False), analog_bands=name != "bell")
        expected = device.process(embedded_sound(text)[0])[:, SHAPED].ravel()[2000:9000]
        assert np.corrcoef(seen["heard"][name], expected)[0, 1] > 0.97
        assert 10_000 < np.abs(seen["heard"][name]).max() < 32767
