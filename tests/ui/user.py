"""A simulated user at the buttons, with just enough of a daemon to answer the user interface's effects."""

from dataclasses import replace
from pathlib import Path

from appliance.analysis.contact.break_log import LEAD_S, BreakLog
from appliance.analysis.findings import Findings, Lungs, LungVerdict, Sound, of_lung_sound
from appliance.analysis.reading import Reading
from appliance.constants import BUTTONS
from appliance.patients import class_list, register
from appliance.patients.roster import Roster
from appliance.patients.visit import VisitSummary
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Patient, Recording
from appliance.recordings.stored import StoredRecording
from appliance.settings.config import LANGUAGES
from appliance.text.phrase import current_language
from appliance.ui import effects, events
from appliance.ui.effects import Settings
from appliance.ui.machine import start, step
from appliance.ui.present import view
from appliance.ui.state import KitFeatures
from tests.ui.screen import hearts

TICK_S = 0.0625
LIFTED = Reading(reason="no contact")
NOISY = Reading(reason="too noisy", quality=22)


def beating(bpm=72, phase=None, **changes):
    """Return the reading of a clear heart, with a murmur in `phase` if that is given."""
    reading = Reading(bpm, None, hearts.murmur(phase), sounds=hearts.sounds(bpm), quality=91, ecg_usable=True)
    return replace(reading, **changes)


def lungs(wheeze=0.02, crackles=0.02):
    """Return lung findings with these probabilities."""
    return Lungs(*(LungVerdict("present" if chance >= 0.5 else "absent", chance) for chance in (wheeze, crackles)))


def breathing(heard=None):
    """Return a reading in lung mode."""
    return Reading(reason="too noisy", lungs=heard or lungs())


def findings(bpm=72, phase=None, **changes):
    return replace(Findings(bpm, None, (), hearts.murmur(phase), quality=90, duration_s=14.0), **changes)


def stored(number, patient, found, site=None, duration_s=14.0, damage=None, **fields):
    """Return a recording as the catalogue would list it."""
    exam = {"site": site, "exam": 39, "ended": "site complete"} if site else {"ended": "button"}
    recording = Recording(duration_s=duration_s, findings=found, **exam | fields)
    recording = replace(recording.of(patient), kit_id=None) if patient else recording
    state, name = "damaged" if damage else "complete", f"kit_{number:06}_00000000"
    return StoredRecording(Path(name), number, state, duration_s, recording, damage, name=name)


KIT_ID = "BKXT"
STORED = (
    stored(35, None, findings(118)),
    stored(36, Patient("a-9", 9), findings(71), damage="sound cut"),
    stored(37, Patient("a-10", 10), None, duration_s=3600.0),
    stored(38, Patient("a-10", 10), Findings(reason="too noisy", duration_s=95.0), duration_s=95.0),
    stored(39, Patient("a-11", 11, "B-204"), findings(74, "systolic"), "aortic"),
    stored(40, Patient("a-11", 11, "B-204"), findings(73), "pulmonary"),
    stored(41, Patient("a-11", 11, "B-204"), findings(72, "systolic"), duration_s=24.0),
)


class User:
    """Drives the state machine, and collects its effects in `effects`. Most methods return the user, for chaining.

    `chest` is the reading that the analysis reports twice a second, or None while the analysis is silent. The stream
    time equals `now_s`.
    """

    def __init__(self, chest=LIFTED, *, recording=False, settings=None, **kit):
        settings = replace(settings or Settings(), language=current_language())
        features = KitFeatures(**{"languages": (*LANGUAGES, current_language())} | kit)
        first = Patient("-12", 12, age_group=settings.age_group, kit_id=KIT_ID)
        self.state = start(features, settings, first, 100.0, recording=recording)
        self.now_s = 100.0
        self.stored, self.on_stick, self.disk_fault = STORED, 0, None
        self.trace = hearts.trace()
        self.effects = []
        self._later = []
        self._started, self._heard = effects.StartRecording(events.BOOT_SERIAL, 0.0, first), chest
        self.chest, self._contact_s, self._clean_since_s = chest, 0.0, self.now_s
        self.log, self._placed_s = BreakLog(0.0), 0.0
        self.send(events.Tick(self.now_s, self.now_s)).read_roster()
        if chest:
            self.send(events.Analysed(Reading()))

    def place(self, chest):
        """Put the chestpiece on `chest`. Going from one heart straight to another is a slide, and not a lift."""
        if chest and chest.heart_rate_bpm and self.chest and self.chest.heart_rate_bpm:
            self.log.end("move", self.now_s - LEAD_S)
        self.chest, self._clean_since_s = chest, self.now_s
        self._contact_s = self._placed_s = self.now_s
        return self

    def send(self, *sent):
        for event in sent:
            self.state, asked = step(self.state, event)
            self.effects += asked
            for effect in asked:
                self._answer(effect)
        return self

    def wait(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.now_s += TICK_S
            self.send(events.Tick(self.now_s, self.now_s))
            while self._later and self._later[0][0] <= self.now_s:
                self.send(self._later.pop(0)[1])
            if self.chest and self.now_s % 0.5 == 0:
                self.send(events.Analysed(self._reading()))
        return self

    def skip(self, seconds):
        """Jump over a long time in which nothing is heard, without the cost of its ticks."""
        self.now_s += seconds
        return self.place(LIFTED).wait(1)

    def _reading(self):
        beats = int((self.now_s - self._clean_since_s) * (self.chest.heart_rate_bpm or 0) / 60)
        reading = Reading() if self.chest.heart_rate_bpm and beats < 3 else replace(self.chest, clean_beats=beats)
        if reading.reason == "no contact":
            self._contact_s = self.now_s
            self.log.hear_silence(self.now_s)
        elif reading.heart_rate_bpm:
            self.log.hear_heart([self._placed_s + LEAD_S, self.now_s])
        else:
            self.log.hear_noise(self.now_s)
        # `hearts.sounds` are timed to match the fixed wave of the pictures. An examination also needs a recent sound.
        newest = (Sound("S2", self.now_s - 0.4, self.now_s - 0.3),) if reading.sounds and self.state.page.guided else ()
        return replace(reading, sounds=reading.sounds + newest, contact_s=self._contact_s, breaks=self.log.breaks)

    def down(self, button):
        return self.send(events.Pressed(button, self.now_s))

    def up(self, button):
        return self.send(events.Released(button, self.now_s))

    def hold(self, button, seconds):
        return self.down(button).wait(seconds).up(button)

    def tap(self, *buttons):
        for button in buttons:
            self.hold(button, 0.125)
        return self

    def press(self, *labels):
        """Press the buttons that have these English labels on the screen."""
        for label in labels:
            shown = [button_label.press for button_label in self._in_english.labels]
            found = [button for button, text in zip(BUTTONS, shown, strict=True) if label in text.split()]
            assert found, f"no {label} among {shown}"
            self.tap(found[0])
        return self

    def tap_breaths(self, *intervals_s):
        """Tap once, and again after each of these intervals."""
        self.press("TAP")
        for interval_s in intervals_s:
            self.wait(interval_s - 0.125).tap("record")
        return self

    def point_at(self, text):
        """Move the cursor to the row that begins with `text`."""
        for _ in range(self.view.body.total):
            body = self._in_english.body
            if body.rows[body.cursor - body.first].text.startswith(text):
                return self
            self.press("▼")
        raise AssertionError(f"no line {text!r} in {self.view.body.title}")

    def menu(self, text):
        """Open the menu, and choose the row that begins with `text`."""
        return self.hold("band", 0.75).point_at(text).press("OK")

    @property
    def view(self):
        return view(self.state, self.trace)

    @property
    def _in_english(self):
        return view(replace(self.state, settings=replace(self.state.settings, language="en")), self.trace)

    def asked(self, kind):
        """Return the effects of this kind so far."""
        return [effect for effect in self.effects if isinstance(effect, kind)]

    def visits(self):
        found = register.assemble(Path("nowhere"), {}, self.stored)
        for visit in found:
            edits = (effect for effect in self.asked(effects.EditPatient) if effect.patient.id == visit.patient.id)
            edited = {edit.field: getattr(edit.patient, edit.field) for edit in edits}
            yield replace(visit, patient=replace(visit.patient, kit_id=KIT_ID, **edited))

    def read_roster(self, class_list=None):
        return self.send(events.RosterRead(Roster(class_list).including(*(visit.patient for visit in self.visits()))))

    def with_class_list(self, text, name="north.csv"):
        return self.send(events.ClassListRequested(replace(class_list.parse(name, text), id=name)))

    def _close(self, found, ended):
        """Store the running recording, and schedule the events that report it saved and then analysed."""
        started = self._started
        numbers = () if self.disk_fault else (41 + started.serial,)
        fields = {
            "exam": getattr(started, "exam", None),
            "ended": ended,
            "after_rest": getattr(started, "after_rest", False),
        }
        fields |= {"organ": found.organ, "breaths_per_min": found.breaths_per_min}
        self.stored += tuple(
            stored(number, started.patient, found, getattr(started, "site", None), **fields) for number in numbers
        )
        self._later.append((self.now_s + 0.25, JobProgress(started.serial, numbers, True, self.disk_fault)))
        self._later += [
            (self.now_s + 1.5, events.RecordingFinished(started.serial, number, 14.0, found)) for number in numbers
        ]
        self._later.sort(key=lambda due: due[0])

    def _answer(self, effect):
        """Respond to an effect as the daemon would."""
        match effect:
            case effects.RestartAnalysis():
                self._clean_since_s = self._contact_s = self.now_s
            case effects.StartRecording() | effects.SplitRecording():
                if isinstance(effect, effects.SplitRecording):
                    heard = self._heard or LIFTED
                    self._close(findings(heard.heart_rate_bpm, murmur=heard.murmur), "lifted")
                self._started, self._heard = effect, self.chest
                numbers = () if self.disk_fault else (41 + effect.serial,)
                self.send(JobProgress(effect.serial, numbers, fault=self.disk_fault))
            case effects.StorePastSound(breaths_per_min=None):
                self._started = effect
                self._close(Findings(reason="too short"), "complete")
            case effects.StorePastSound():
                self._started = effect
                self._close(replace(of_lung_sound(8.0), breaths_per_min=effect.breaths_per_min), "complete")
            case effects.StopRecording() if not self.state.analyses_heart:
                heard = (self.chest and self.chest.lungs) or Lungs(reason="no breath heard")
                self._close(of_lung_sound(10.0, heard), effect.why)
            case effects.StopRecording():
                chest = self.chest or LIFTED
                heard = {"reason": chest.reason, "murmur": chest.murmur, "irregular": chest.irregular}
                self._close(findings(chest.heart_rate_bpm, **heard), effect.why)
            case effects.FreezeWave():
                self.send(events.WaveFrozen(self.trace))
            case effects.ListPatients() | effects.JoinPatients() | effects.SplitPatient() | effects.DeleteCopied():
                self.send(events.PatientsListed(tuple(map(VisitSummary.of, self.visits()))[::-1], self.on_stick))
            case effects.UseClassList():
                self.read_roster(effect.class_list).send(events.ChangeStored())
            case effects.EditPatient() | effects.MarkAbsent():
                self.send(events.ChangeStored())
            case effects.LoadVisit():
                visit = next((visit for visit in self.visits() if visit.patient.id == effect.patient_id), None)
                self.send(events.VisitLoaded(effect, visit))
            case effects.PlayRecording() | effects.PlayCase():
                self.send(events.PlaybackStarted(hearts.sounds()))
