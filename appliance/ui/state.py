"""The state of the user interface: everything that it remembers from one event to the next.

Times are read from the monotonic clock, like `State.now_s`, unless they are said to be stream times.
"""

import math
from dataclasses import dataclass, field, replace

from appliance.analysis.findings import Findings, Lungs, Sound
from appliance.analysis.reading import Reading
from appliance.constants import Button, DiskFault, Site
from appliance.patients.roster import Roster
from appliance.patients.visit import Visit
from appliance.recordings.progress import JobProgress
from appliance.recordings.recording import Patient
from appliance.ui import events
from appliance.ui.effects import Change, Effect, LoadVisit, OffReason, Settings, StopReason
from appliance.ui.events import BOOT_SERIAL, BatteryRead, Usb
from appliance.ui.page import Page

STALE_S = 3.0  # readings arrive at least about once a second, so after this long the analysis has stalled
REST_MINUTES = 5  # how long a patient rests before their heart rate is measured again
_WARNING_S = 8.0  # how long the text of a problem that is not urgent stays on the screen


@dataclass(frozen=True)
class KitFeatures:
    """The facts about this kit that never change while it runs. The kit's code is in each `Patient.kit_id`."""

    has_ecg: bool = False
    has_dac: bool = False
    dim_after_s: float = 30.0  # 0 means never
    idle_off_s: float = 0.0  # the kit switches off after this long without use; 0 means never
    is_printed_board: bool = False  # that board cuts its own power, and senses whether headphones are plugged in
    languages: tuple[str, ...] = ("en",)
    run_id: str = ""  # chosen at random when the daemon starts, and part of each patient's id


@dataclass(frozen=True)
class TrackedRecording:
    """A recording and its 15-minute continuations, from the press that starts it until its findings arrive.

    All its times are stream times.
    """

    serial: int
    patient: Patient
    began_s: float  # the time of its first sample, pre-roll included
    pressed_s: float
    group: int  # shared by the recordings of one press of REC (it is the first one's serial), or of one examination
    site: Site | None = None
    lift_s: float | None = None  # once the contact is over: where the recording would end if the power failed now
    why: StopReason | None = None  # why it was stopped
    progress: JobProgress | None = None  # the recorder's latest report
    finished: tuple[events.RecordingFinished, ...] = ()  # one for each of `numbers` that has been closed and analysed
    analysed: bool = False  # it is over, and `finished` is complete
    findings: Findings | None = None  # of the recording and its continuations together

    @property
    def saved(self) -> bool:
        return bool(self.progress and self.progress.saved)

    @property
    def fault(self) -> DiskFault | None:
        return self.progress.fault if self.progress else None

    @property
    def is_settled(self) -> bool:
        """Whether the recording has been analysed or has failed, so that there is nothing more to wait for."""
        return self.analysed or self.fault is not None

    @property
    def numbers(self) -> tuple[int, ...]:
        """The numbers on the disk of the recording and its continuations."""
        return self.progress.numbers if self.progress else ()


@dataclass(frozen=True)
class EarlierVisit:
    """The visit of an earlier patient who had the same label as the current patient."""

    patient: Patient
    request: LoadVisit | None  # None once the daemon has answered
    visit: Visit | None = None


@dataclass(frozen=True)
class RestingPatient:
    """A patient who is resting before their heart rate is measured again."""

    patient: Patient
    since_s: float
    due_s: float  # when the user is next reminded


@dataclass(frozen=True)
class CurrentPatient:
    """The patient to whom the next recording will belong."""

    patient: Patient
    since_s: float  # when this patient was last named or recorded
    named_s: float = 0.0  # the stream time at which this patient became current
    used: bool = False  # something has been recorded for this patient
    previous: Patient | None = None  # the last patient before this one who has a recording
    highest: int = 0  # the highest patient number that has been used
    is_named: bool = False  # the user asked for this patient, and the kit did not just take the next number
    earlier: EarlierVisit | None = None  # kept until the user has said whether this is the same child


@dataclass(frozen=True)
class Problem:
    """Something that is wrong with the kit. `events.ProblemRaised` explains `part`."""

    part: str
    message: str  # the technical details, for whoever repairs the kit
    since_s: float
    lost: TrackedRecording | None = None  # set if the problem is that this recording has lost sound

    @property
    def urgent(self) -> bool:
        """Whether the problem's text stays on the screen until the problem is cleared."""
        return self.part in ("adc", "analysis", "howling", "charger") or self.part.startswith("disk")


@dataclass(frozen=True)
class Notice:
    """A message that is shown for a short time."""

    text: str
    since_s: float
    until_s: float
    share: float | None = None  # if given, a bar beside the text is filled this far, from 0 to 1
    large: bool = False  # the text is a patient's number, and covers the page


@dataclass(frozen=True)
class HeldButton:
    """A button that is down."""

    button: Button
    since_s: float
    due_s: float  # when it next repeats, or counts as a long press
    spent: bool = False  # the long press has acted, so releasing the button does nothing


@dataclass(frozen=True)
class Playback:
    """A recording or a teaching case that is being played."""

    position_s: float = 0.0
    half_speed: bool = False
    sounds: tuple[Sound, ...] = ()


@dataclass(frozen=True)
class State:
    """The whole state of the user interface. It is immutable, so every change makes a copy."""

    kit: KitFeatures
    settings: Settings
    now_s: float
    touched_s: float  # when a button was last pressed, or something else lit the screen
    used_s: float  # when the kit was last in use; it switches itself off `kit.idle_off_s` later
    home: Page
    page: Page
    current: CurrentPatient
    page_s: float = 0.0  # when the page last changed, so that a long text is shown from its beginning
    stream_s: float = 0.0  # the stream time of the newest sample
    recording: TrackedRecording | None = None  # the recording that is running
    stopped: tuple[TrackedRecording, ...] = ()  # the latest recordings that have stopped, oldest first
    last_serial: int = BOOT_SERIAL
    roster: Roster = field(default_factory=Roster)
    is_roster_read: bool = False  # until then the roster has its class list, but not who has been seen
    resting: tuple[RestingPatient, ...] = ()
    unstored: int = 0  # how many `Change` effects have not reached the disk yet
    playback: Playback | None = None
    # No recording may begin before this stream time, because earlier sound is another patient's or the kit's own.
    earliest_start_s: float = 0.0
    date: events.DateKnown | None = None
    reading: Reading = field(default_factory=Reading)  # as received; pages should show `trusted_reading` instead
    reading_s: float = -math.inf  # when `reading` arrived
    pressed_s: float = -math.inf  # when a button was last pressed, held or released
    restarted_s: float = -math.inf  # when the analysis was last restarted
    heard_s: float = -math.inf  # when a reading last had a heart rate
    testing: bool = False  # the self-test is running
    battery: BatteryRead | None = None
    problems: tuple[Problem, ...] = ()
    usb: Usb | None = None
    usb_hidden: bool = False  # the user has hidden the progress of a copy
    usb_remark: str = ""  # says whether the stick's class list was loaded
    notice: Notice | None = None
    holds: tuple[HeldButton, ...] = ()
    power_held_s: float | None = None  # when the printed board's power button went down, while it is held
    off: OffReason | None = None  # set while the kit is switching off, which began at `page_s`
    outbox: tuple[Effect, ...] = ()  # the effects of the current step; empty between steps

    @property
    def trusted_reading(self) -> Reading | None:
        """The reading that may be shown. In lung mode it says nothing about the heart.

        It is None if the reading is stale, if the ADC or the analysis has failed, or if the kit may be hearing its own
        playback or self-test.
        """
        if self.now_s - self.reading_s > STALE_S or self.playback or self.testing:
            return None
        if self.problem("adc") or self.problem("analysis"):
            return None
        if self.analyses_heart:
            return self.reading if self.reading.lungs is None else replace(self.reading, lungs=None)
        reading = self.reading
        lungs = reading.lungs or Lungs(reason="too short")
        nobody = reading.hears_nobody and reading.lungs is not None
        return Reading(
            reason="lung mode", hears_nobody=nobody, contact_s=reading.contact_s, breaks=reading.breaks, lungs=lungs
        )

    @property
    def analyses_heart(self) -> bool:
        """Whether the sound is analysed as a heart's, as it is in every listening mode but lung mode."""
        return self.settings.organ == "heart"

    @property
    def patient(self) -> Patient:
        """The patient of the running recording, or else the current patient."""
        return self.recording.patient if self.recording else self.current.patient

    @property
    def usb_shown(self) -> Usb | None:
        """The stick's status, if it covers the page now. It waits for the end of an examination or a playback."""
        return None if self.usb_hidden or self.playback or self.page.guided else self.usb

    @property
    def plays_on_dac(self) -> bool:
        return self.kit.has_dac and self.settings.play_on_dac

    def problem(self, part: str) -> Problem | None:
        """Return the problem with this part of the kit, or None if it has none."""
        for problem in self.problems:
            if problem.part == part:
                return problem
        return None

    @property
    def shown_problems(self) -> list[Problem]:
        """The problems whose text is on the screen, newest first. Any others are shown only as a warning sign."""
        return [
            problem
            for problem in reversed(self.problems)
            if problem.urgent or self.now_s - problem.since_s < _WARNING_S
        ]

    def ticked(self, now_s: float, stream_s: float, used_s: float, notice: Notice | None) -> "State":
        """Return a copy with these four fields changed.

        `dataclasses.replace` would do the same, but passing every field through `__init__` takes a tenth of each frame.
        """
        state = object.__new__(State)
        vars(state).update(vars(self), now_s=now_s, stream_s=stream_s, used_s=used_s, notice=notice)
        return state

    def emit(self, *effects: Effect) -> "State":
        """Queue effects for the daemon."""
        return replace(self, outbox=self.outbox + effects)

    def store(self, change: Change) -> "State":
        """Queue a change for the disk, and count it until `ChangeStored` arrives."""
        return replace(self, unstored=self.unstored + 1).emit(change)

    def show(self, page: Page) -> "State":
        """Open `page`."""
        return replace(self, page=page, page_s=self.now_s)
