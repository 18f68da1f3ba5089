"""Every screen, reached by pressing buttons.

`python -m tests.ui.screen.scenes` redraws the stored pictures, and the enlarged ones that the manual shows.
"""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from PIL import Image

from appliance.analysis.findings import Lungs, Murmur
from appliance.analysis.reading import Reading
from appliance.recordings.recording import Patient
from appliance.text.class_lists import BAD_AGE
from appliance.text.screens import LIST_LOADED, LIST_REFUSED
from appliance.ui import events
from appliance.ui.effects import Settings
from appliance.ui.screen import views
from appliance.ui.screen.render import render
from appliance.ui.screen.trace import TraceBuilder
from tests.ui.screen import hearts
from tests.ui.screen.cases import heard_until
from tests.ui.user import LIFTED, NOISY, User, beating, breathing, findings, lungs, stored

PICTURES = Path(__file__).parent / "pictures"
DOCS = Path(__file__).parents[3] / "docs"
DAY = datetime(2027, 3, 4, 9, 41, tzinfo=UTC)
DATED = {"started": "2027-03-03T10:00:00Z", "date_source": "hand"}
CHECKS = (
    events.Check("converter", "passed", "ADC122S021 answers."),
    events.Check("bias", "failed", "The input rests at 0.1 V, not near 1.65 V. Check the bias divider."),
    events.Check("noise floor", "passed", "-71 dB"),
    events.Check("band filters", "skipped", "There is no DAC to sweep them with."),
    events.Check("sample rate", "passed", "31250 Hz"),
    events.Check("storage", "passed", "12 GB free"),
)


def listening(bpm=72, phase=None, reading=None, **options):
    user = User(reading or beating(bpm, phase), **options).send(events.BatteryRead(84))
    user.trace = hearts.trace(bpm, phase is not None)
    return user.wait(8)


def _lifted():
    user = listening(reading=LIFTED)
    user.trace = TraceBuilder().trace()
    return user


def _unjudged(bpm, reason):
    return listening(bpm, reading=beating(bpm, murmur=Murmur(reason=reason))).menu("Murmur")


def _with_ecg(**options):
    return listening(has_ecg=True, settings=Settings(show_ecg=True), **options)


def _patient():
    return listening().send(events.DateKnown(DAY, 108.0, "hand")).menu("Examination").press(*["AGE"] * 4)


def _examination(label=None):
    user = _patient().send(events.PatientRequested(label)) if label else _patient()
    return user.place(LIFTED).press("START").wait(2)


def _site(user, chest):
    return user.place(LIFTED).wait(2).place(chest).wait(14)


def _examined(*chests, label=None):
    user = _examination(label)
    for chest in chests or (beating(74, "systolic"), beating(73), None, beating(78, "diastolic", irregular=True)):
        _site(user, chest) if chest else user.press("SKIP")
    return user.wait(2)


def _stored():
    user = listening(phase="systolic")
    user.on_stick = 5
    return user.menu("Recordings")


def _playing():
    return _stored().press("OPEN", "OPEN", "PLAY").send(events.PlaybackMoved(12))


def _unsaved():
    user = listening()
    user.disk_fault = "full"
    return user.press("REC", "STOP").wait(1)


def _lungs(heard=None):
    user = listening(reading=breathing(heard), settings=Settings(mode="lung", band_hz=2000))
    user.trace = hearts.breath()
    return user


def _counting(ages=2):
    return _lungs().menu("Count breaths").press(*["AGE"] * ages, "START")


def _lung_round(heard=None):
    return _lungs(heard).menu("Lungs").press("START", "SKIP")


def _lungs_examined(*sites):
    user = _lungs().menu("Lungs").press("AGE", "AGE", "START").tap_breaths(*[2] * 4).press("NEXT")
    for heard in sites:
        user.place(breathing(heard)).press("START").wait(11)
    return user.wait(2)


_ILL_LUNGS = (lungs(0.99), lungs(), Lungs(reason="too noisy"), lungs(), lungs(0.9, 0.99), lungs(crackles=0.99))


CLASS_LIST = "label,age,group\n" + "".join(f"N-{number:03},8,{3 + number // 31}A\n" for number in range(1, 61))


def _with_class():
    """Return a user at a class list whose first two children have been seen."""
    user = listening()
    user.stored = tuple(
        stored(
            number,
            Patient(f"a-{number}", number, f"N-00{number}", class_list="north.csv"),
            findings(74, "systolic"),
            "mitral",
            **DATED,
        )
        for number in (1, 2)
    )
    return user.with_class_list(CLASS_LIST).menu("Examination")


def _resting():
    return _examined(*[beating(128)] * 4, label="B-205")


def _rested():
    return _resting().skip(310).press("NEXT")


def _self_test():
    return listening().menu("Self-test")


def _troubled():
    return listening().send(events.ProblemRaised("speaker", "No sound card. See `aplay -L`."))


def _quiz():
    return listening().menu("Teaching").press("▲", "PLAY")


_REACHED = {
    "listening": listening,
    "listening-murmur": lambda: listening(108, "systolic").press("REC").wait(2),
    "listening-fast": lambda: listening(196, reading=beating(196, irregular=True, quality=55, murmur=Murmur())),
    "listening-band": lambda: listening(45, settings=Settings(mode=None, band_hz=500)),
    "no-contact": _lifted,
    "listening-to-ecg": lambda: listening(reading=Reading(reason="the sound is an ECG")),
    "volume": lambda: listening().press("+"),
    "ecg": _with_ecg,
    "ecg-lead-off": lambda: _with_ecg(reading=beating(phase="diastolic", ecg_usable=False)).press("REC").wait(2),
    "recording-begins": lambda: listening().press("REC"),
    "listening-slow": lambda: listening(35),
    "result-saved": lambda: listening().press("REC", "STOP").wait(1),
    "result": lambda: listening(phase="systolic").press("REC").wait(4).press("STOP").wait(4),
    "result-no-rate": lambda: listening(reading=NOISY).press("REC", "STOP").wait(4),
    "result-lifted": lambda: _site(listening(84, "systolic").press("REC").wait(9), beating(123)).press("STOP").wait(4),
    "result-not-saved": _unsaved,
    "murmur-none": lambda: listening().menu("Murmur"),
    "murmur-no-s2": lambda: _unjudged(177, "S2 was not heard"),
    "murmur-gated": lambda: _unjudged(72, "a noise gate would hide one"),
    "murmur-both": lambda: listening(108, "both").menu("Murmur"),
    "menu": lambda: listening().hold("band", 0.75),
    "settings": lambda: listening(has_dac=True).menu("Settings"),
    "frozen": lambda: listening(phase="systolic").menu("Freeze").press("◀", "◀"),
    "frozen-zoomed": lambda: _with_ecg().menu("Freeze").press("ZOOM", "◀", "◀"),
    "patient": _patient,
    "patient-label": lambda: _patient().send(events.PatientRequested("São Tomé 0417")),
    "exam-place": _examination,
    "exam-listen": lambda: _examination().place(beating()).wait(6),
    "exam-noisy": lambda: _site(_examination(), beating()).place(LIFTED).wait(2).place(NOISY).wait(9),
    "exam-keep": lambda: _examination().place(NOISY).wait(9).press("KEEP").wait(4),
    "exam-next": lambda: _examination().place(beating()).wait(11.5),
    "exam-ask": lambda: _site(_examination(), beating()).place(LIFTED).wait(32),
    "outcome-flagged": _examined,
    "outcome-nothing": lambda: _examined(*[beating(88)] * 4),
    "outcome-incomplete": lambda: _examined(beating(88), None, None, None),
    "outcome-label": lambda: _examined(*[beating(190)] * 4, label="São Tomé 0417"),
    "outcome-next": lambda: _examined().send(events.PatientRequested("B-205")),
    "outcome-more": lambda: _resting().press("MORE"),
    "outcome-referred": lambda: _examined(*[beating(88)] * 4).press("MORE", "▼", "OK").wait(5),
    "outcome-rest": _resting,
    "outcome-rested": lambda: _site(_rested().press("START"), beating(96)).wait(3),
    "rest": _rested,
    "rest-listen": lambda: _rested().press("START").place(beating(96)).wait(6),
    "refer": lambda: listening().menu("Refer anyway"),
    "class-list": _with_class,
    "class-list-end": lambda: _with_class().press("OK", "ABSENT", "▲"),
    "class-list-close": lambda: _with_class().press("▲", "OK"),
    "class-child": lambda: _with_class().press("OK"),
    "class-stranger": lambda: _with_class().send(events.PatientRequested("X-9")),
    "seen-before": lambda: _with_class().send(events.PatientRequested("n-001")),
    "recheck": lambda: _with_class().send(events.PatientRequested("n-001")).press("YES"),
    "seen-before-notice": lambda: listening().send(events.PatientRequested("B-204")).wait(1.75),
    "label-unused": lambda: _patient().send(events.PatientRequested("B-205")).press("NEXT"),
    "exam-summary": lambda: _examined().press("MORE", "OK"),
    "exam-site": lambda: _examined().press("MORE", "OK", "▲", "OPEN"),
    "lungs": _lungs,
    "lungs-wheeze": lambda: _lungs(lungs(0.9)),
    "lungs-both": lambda: _lungs(lungs(0.9, 0.9)),
    "lungs-unheard": lambda: _lungs(Lungs(reason="no breath heard")),
    "lungs-result": lambda: _lungs(lungs(crackles=0.9)).press("REC").wait(4).press("STOP").wait(4),
    "lungs-result-unheard": lambda: _lungs(Lungs(reason="no breath heard")).press("REC", "STOP").wait(4),
    "count": _counting,
    "count-tapping": lambda: _counting().tap_breaths(1.25, 1.25),
    "count-uneven": lambda: _counting().tap_breaths(1.25, 2.5, 1.25),
    "count-fast": lambda: _counting().tap_breaths(*[1.25] * 4).wait(1),
    "count-no-age": lambda: _counting(0).tap_breaths(*[2] * 4).wait(1),
    "lungs-count": lambda: _lungs().menu("Lungs").press("START"),
    "lungs-place": _lung_round,
    "lungs-listen": lambda: _lung_round(lungs(0.9)).press("START").wait(14).press("START").wait(5),
    "lungs-flagged": lambda: _lungs_examined(*_ILL_LUNGS),
    "lungs-summary": lambda: _lungs_examined(*_ILL_LUNGS).press("MORE", "OK"),
    "lungs-nothing": lambda: _lungs_examined(*[lungs()] * 6),
    "recordings": _stored,
    "recordings-none": lambda: _without_recordings().menu("Recordings"),
    "recordings-delete": lambda: _stored().press("▲", "OK"),
    "visit": lambda: _stored().press("OPEN"),
    "visit-outcome": lambda: _stored().press("OPEN").point_at("Outcome").press("OPEN"),
    "visit-age": lambda: _stored().press("OPEN").point_at("Age").press(*["CHANGE"] * 5),
    "visit-refer": lambda: _stored().press("OPEN").point_at("Refer anyway").press("OK").wait(5),
    "visit-withdraw": lambda: _stored().press("OPEN").point_at("Refer anyway").press("OK").wait(5).press("CHANGE"),
    "visit-wrong-child": lambda: _stored().press("OPEN").point_at("Wrong child").press("OK"),
    "visit-join": lambda: _stored().press("OPEN").point_at("Same as").press("OK"),
    "visit-split": lambda: _stored().press("OPEN").point_at("Two patients").press("OK"),
    "visit-split-question": lambda: _stored().press("OPEN").point_at("Two patients").press("OK", "▼", "OK"),
    "recording": lambda: _stored().press("OPEN", "▼", "▼", "OPEN"),
    "recording-damaged": lambda: _stored().point_at("#9").press("OPEN", "OPEN"),
    "date": lambda: listening().send(events.DateKnown(DAY, 108.0, None)).menu("Settings").press("▼", "CHANGE", "NEXT"),
    "playback": _playing,
    "teaching-cases": lambda: listening().menu("Teaching").press("▼"),
    "teaching": lambda: heard_until(listening().menu("Teaching").press(*["▲"] * 8, "PLAY"), 7.2),
    "teaching-lungs": lambda: heard_until(listening().menu("Teaching").press(*["▲"] * 3, "PLAY"), 7.2),
    "quiz": _quiz,
    "quiz-answer": lambda: heard_until(_quiz().press("OK"), 7.2),
    "quiz-score": lambda: _quiz().press("OK", "NEXT", "OK", "STOP"),
    "self-test-running": lambda: _self_test().send(events.SelfTestProgress(2, 6, "noise floor")),
    "self-test": lambda: _self_test().send(events.SelfTestDone(CHECKS)),
    "self-test-check": lambda: _self_test().send(events.SelfTestDone(CHECKS)).press("OPEN"),
    "warning": lambda: listening().send(events.ProblemRaised("disk low", "Under 50 minutes of disk left.")),
    "warning-sign": lambda: _troubled().wait(10),
    "warnings": lambda: _troubled().menu("Warnings"),
    "warning-detail": lambda: _troubled().menu("Warnings").press("DETAIL"),
    "battery-hours": lambda: listening().send(events.BatteryRead(64, hours_left=7.6)),
    "battery-hours-menu": lambda: listening().send(events.BatteryRead(64, hours_left=7.6)).hold("band", 1),
    "battery-last-hour": lambda: _with_ecg().send(events.BatteryRead(8, "low", 0.6)).wait(10),
    "battery-low": lambda: listening().send(events.BatteryRead(9, "low")),
    "battery-empty": lambda: listening().send(events.BatteryRead(2, "empty")),
    "fault": lambda: listening().send(events.ProblemRaised("adc", "The ADC does not answer. Check its MISO wire.")),
    "usb-offer": lambda: listening().send(events.UsbOffered()),
    "usb-copying": lambda: listening().send(events.UsbCopying(5, 12)),
    "usb-done": lambda: listening().send(events.UsbDone(12)),
    "usb-class-list": lambda: listening().send(events.UsbClassList(LIST_LOADED(60, name="north")), events.UsbDone(0)),
    "usb-class-list-refused": lambda: listening().send(
        events.UsbClassList(LIST_REFUSED(problem=BAD_AGE(row=14, age="ten"))), events.UsbDone(12)
    ),
    "usb-failed": lambda: listening().send(events.UsbFailed("The stick is full. Make room, or use another.")),
    "switch-off": lambda: listening().down("band").wait(3),
    "off": lambda: listening().hold("band", 4.5),
}


def _without_recordings():
    user = listening()
    user.stored = ()
    return user


_NO_ADC = "No ADC at /dev/spidev0.0. Enable SPI with dtparam=spi=on in /boot/firmware/config.txt and reboot."
_BAD_KEY = (
    "/boot/firmware/stetho.toml: storage.record_on_bot is not a setting. Did you mean storage.record_on_boot? "
    "Put the card in a computer to mend it."
)
_ALONE = {
    "splash": lambda: views.splash("Clinic kit 3", "1.0.0"),
    "cannot-start": lambda: views.fault(_NO_ADC),
    "cannot-start-long": lambda: views.fault(_BAD_KEY),
    "stopping": lambda: views.stopping(done=False),
}
NAMES = (*_REACHED, *_ALONE)


def scene(name):
    """Return the view of the screen with this name."""
    return _ALONE[name]() if name in _ALONE else _REACHED[name]().view


def enlarged(picture, scale=3):
    """Return a picture as it looks on the LCD: dark dots on a pale ground, with a margin."""
    dots = np.pad(np.asarray(picture), 3).repeat(scale, axis=0).repeat(scale, axis=1)
    image = Image.frombytes("P", dots.shape[::-1], dots.astype(np.uint8).tobytes())
    image.putpalette((222, 232, 218, 22, 32, 38))
    return image


def in_manual():
    """Return the names of the screens that the manual shows."""
    pages = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    return set(re.findall(r"\(images/([\w-]+)\.png", pages)) & set(NAMES)


def refresh():
    for gone in {path.stem for path in PICTURES.iterdir()} - set(NAMES):
        (PICTURES / f"{gone}.png").unlink()
    for name in NAMES:
        picture = Image.fromarray(render(scene(name)))
        picture.save(PICTURES / f"{name}.png", optimize=True)
        if name in in_manual():
            enlarged(picture).save(DOCS / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    refresh()
