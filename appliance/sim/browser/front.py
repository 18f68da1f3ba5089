"""Connects the web page to the simulated board: it carries out the page's requests and takes snapshots for it."""

import threading
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self, assert_never

from appliance.clock import MonotonicClock
from appliance.constants import BUTTONS, Site
from appliance.control_client import ask
from appliance.generator.cases import case_named
from appliance.settings.config import Config
from appliance.sim import screen_queries
from appliance.sim.board import SimulatedBoard
from appliance.sim.browser import advice, patients, requests
from appliance.sim.browser.card import StreamingCard
from appliance.sim.browser.patients import DemoPatient
from appliance.sim.browser.room import ExaminationRoom
from appliance.sim.browser.stick import DemoStick
from appliance.sim.clock_module import Ds3231
from appliance.text import demo as words
from appliance.text.phrase import using_language
from appliance.ui import events
from appliance.ui.state import State

_OFF_FRAME_S = 0.1


@dataclass(frozen=True)
class Snapshot:
    """All that the page shows at one moment."""

    language: str
    is_on: bool
    lcd: bytes  # row by row, with eight pixels in a byte and the leftmost in its highest bit
    backlight: float
    beat_light: bool
    status_light: bool
    key_labels: tuple[str, ...]  # as on the bottom line of the LCD
    next_step: str
    asked_site: Site | None
    site: Site
    is_lifted: bool
    is_on_skin: bool
    is_breathing_in: bool
    patient: str  # a value of `ChoosePatient.choice`
    about_patient: str
    is_secret: bool
    has_file: bool
    noise: int
    headphones: bool
    stick_is_in: bool
    stick_can_be_opened: bool


class BrowserFront:
    """The simulated kit and its patient, as the page sees them. `bpm`, if given, is the heart rate of every case.

    The daemon's main loop calls `show`. The server's threads call the methods that change something.
    """

    def __init__(self, config: Config, patient: DemoPatient, bpm: float | None = None) -> None:
        self._config, self._bpm = config, bpm
        self.card, self.stick = StreamingCard(), DemoStick(config)
        clock_module = Ds3231(MonotonicClock(), datetime.now(UTC))
        self.simulated = SimulatedBoard(config, sound_card=self.card.open, clock_module=clock_module)
        self.simulated.expander.headphones = True
        self.room = ExaminationRoom(self.simulated, patient)
        self.language = config.kit.language
        self._last_file = None if patient.generated else patient
        self._revealed: DemoPatient | None = None
        self._is_stick_up_to_date = False
        self._switched_on = threading.Event()
        self._switched_on.set()
        self.show(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stick.pull_out()
        self.simulated.__exit__()

    def show(self, state: State | None) -> None:
        """Updates the room and takes a new snapshot. `state` is None while the daemon is not running.

        Call it after each of the daemon's frames, when the LCD's picture is complete.
        """
        self.room.update()
        if state and (state.usb or state.recording):
            self._is_stick_up_to_date = isinstance(state.usb, events.UsbDone)
        self.language = state.settings.language if state else self.language
        with using_language(self.language):
            self.snapshot = self._snapshot(state)

    def await_power_button(self, stopping: threading.Event) -> bool:
        """Cuts the power, as the board does after a halt, and waits for the power button.

        Returns True when the button is pressed, or False if the demo is stopped first.
        """
        self._switched_on.clear()
        self.stick.pull_out()
        self.simulated.lcd.reset()
        while not stopping.is_set():
            self.show(None)
            if self._switched_on.wait(_OFF_FRAME_S):
                return True
        return False

    def carry_out(self, request: requests.Request) -> None:
        """Carries out one request from the page, and raises StethoError if that is not possible."""
        match request:
            case requests.PressButton(button, down=False):
                self.simulated.release(button)
            case requests.PressButton(button):
                if self._switched_on.is_set():
                    self.simulated.press(button)
                elif button == "power":
                    self._switched_on.set()
            case requests.PlaceChestpiece(site):
                if site:
                    self.room.place(site)
                else:
                    self.room.lift()
            case requests.ChoosePatient(choice):
                self.room.change_patient(self._patient_for(choice))
            case requests.RevealMystery():
                self._revealed = self.room.current.patient
            case requests.SetNoise(level):
                self.room.set_noise(level)
            case requests.PlugHeadphones(plugged):
                self.simulated.expander.headphones = plugged
            case requests.PlugStick(plugged):
                self._plug_stick(plugged)
            case requests.SetLanguage(language):
                ask(self._config.control.socket, "language", language)
            case _:
                assert_never(request)

    def use_file(self, patient: DemoPatient) -> None:
        self._last_file = patient
        self.room.change_patient(patient)

    def release_buttons(self) -> None:
        """Releases every button. If a page closes while one is down, the long press would switch the kit off."""
        for button in (*BUTTONS, "power"):
            self.simulated.release(button)

    def _plug_stick(self, plugged: bool) -> None:
        if not plugged:
            self.stick.pull_out()
        elif self._switched_on.is_set():
            self.stick.plug_in(self.language)

    def _patient_for(self, choice: str) -> DemoPatient:
        if choice == "mystery":
            return patients.mystery()
        if choice == "file" and self._last_file:
            return self._last_file
        return patients.of_case(case_named(choice), self._bpm)

    def _snapshot(self, state: State | None) -> Snapshot:
        simulated, room = self.simulated, self.room.current
        patient = room.patient
        is_secret = patient.is_mystery and patient is not self._revealed
        return Snapshot(
            language=self.language,
            is_on=state is not None,
            lcd=simulated.lcd.picture().tobytes(),
            backlight=simulated.level("lcd_backlight") if state else 0.0,
            beat_light=bool(state and simulated.level("led_beat")),
            status_light=bool(state and simulated.level("led_status")),
            key_labels=tuple(key.label for key in screen_queries.keys(state)) if state else (),
            next_step=advice.next_step(state, room) if state else words.WHEN_OFF(),
            asked_site=screen_queries.asked_site(state) if state else None,
            site=room.site,
            is_lifted=room.is_lifted,
            is_on_skin=simulated.board.clock.now() >= room.contact_s,
            is_breathing_in=bool(state) and self.room.is_breathing_in(),
            patient=patient.choice,
            about_patient=advice.about(patient, is_secret=is_secret),
            is_secret=is_secret,
            has_file=self._last_file is not None,
            noise=room.noise,
            headphones=simulated.expander.headphones,
            stick_is_in=self.stick.is_in,
            stick_can_be_opened=self._is_stick_up_to_date,
        )
