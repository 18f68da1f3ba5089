"""Tests the whole demo in a real browser, in real time."""

import numpy as np
import pytest

from appliance.recordings.recording import folders, load
from tests.demo.visitor import PHONE, Visitor, chromium, running_demo
from tests.report.browser import needs

pytestmark = needs("chromium")

# Logs the start, the length and the peak of each piece of sound that the page plays.
SOUND_LOGGER_SCRIPT = """
window.pieces = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when) {
  pieces.push([when, this.buffer.duration, Math.max(...this.buffer.getChannelData(0))]);
  start.call(this, when);
};
"""
INK_SHARE = "lcd.getContext('2d').getImageData(0, 0, 128, 64).data.filter((byte) => byte == 255).length / (128 * 64)"


def test_a_patient_is_examined_from_the_first_site_to_the_doctors_page(tmp_path):
    with running_demo(tmp_path) as address, chromium() as browser:
        user = Visitor(browser, address, script=SOUND_LOGGER_SCRIPT)
        page = user.page
        page.select_option("#patient", "mitral-stenosis")
        user.hold("MODE")
        user.press("OK")
        user.press("START")
        user.wait_for_hint("Pulmonary")
        user.place("pulmonary")
        user.wait_for_hint("Tricuspid")
        page.drag_and_drop("#chestpiece", "[data-site=tricuspid]")
        user.wait_for_hint("Mitral")
        page.keyboard.press("l")
        page.wait_for_selector("#lift.on")
        page.keyboard.press("l")
        page.wait_for_selector("#status-light.on")
        user.wait_for_hint("The examination is over")
        assert 0.1 < page.evaluate(INK_SHARE) < 0.6

        page.click("#stick")
        user.press("COPY")
        with page.context.expect_page() as opened:
            page.click("#open-stick")
        doctor = opened.value
        assert "Synthetic: not a real patient" in doctor.inner_text("#patients tr[data-outcome=flagged]")
        doctor.click("#start")
        report = doctor.frame_locator("iframe").locator("#report").inner_text()
        starts_s, lengths_s, peaks = np.transpose(page.evaluate("pieces"))

    assert "This sound is synthetic" in report
    assert "Diastolic murmur" in report
    recordings = [load(folder) for folder in folders(tmp_path / "stetho")]
    murmurs = {
        recording.site: recording.findings.murmur.verdict
        for recording in recordings
        if recording.ended == "site complete"
    }
    assert murmurs == {"aortic": "absent", "pulmonary": "absent", "tricuspid": "present", "mitral": "present"}
    gaps_s = starts_s[1:] - (starts_s + lengths_s)[:-1]
    assert gaps_s.min() > -1e-6, "two pieces of sound overlap"
    assert np.median(gaps_s) == pytest.approx(0, abs=1e-6)
    assert 0.1 < peaks.max() < 1
    assert [url for url in user.fetched if not url.startswith((address, "data:", "blob:"))] == []
    assert user.errors == []


def test_on_a_phone_a_touch_is_held_the_language_changes_and_the_kit_goes_off_and_on(tmp_path):
    with running_demo(tmp_path) as address, chromium() as browser:
        user = Visitor(browser, address, PHONE)
        page = user.page
        assert page.evaluate("lcd.getBoundingClientRect().width * devicePixelRatio / 128") == pytest.approx(7, abs=0.01)
        with user.touching("MODE"):
            user.key("BACK").wait_for()

        page.select_option("#language", "fr")
        page.wait_for_selector("h1:text('Essayez stetho')")
        user.key("RETOUR").wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]

        page.set_input_files("#file", {"name": "<b>x</b>.wav", "mimeType": "audio/wav", "buffer": b"no sound"})
        assert "inutilisable. <b>x</b>.wav is not a sound file" in page.inner_text("#problem:visible")

        page.keyboard.down("p")
        user.wait_for_hint("éteint")
        page.keyboard.up("p")
        assert page.evaluate(INK_SHARE) == 0
        page.tap("[data-button=power]")
        user.wait_for_hint("Maintenez")
    assert user.errors == []
