"""The main loop: events go into the state machine, its effects go out to the parts, and a frame is drawn."""

import gc
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any, assert_never

from appliance import __version__
from appliance.analysis.reading import Reading
from appliance.constants import SOUND_RATE_HZ
from appliance.daemon import selftest
from appliance.daemon.analysis.analyst import Analyst
from appliance.daemon.audio.output import AudioOutput
from appliance.daemon.audio.player import Player
from appliance.daemon.capture.receiver import Receiver
from appliance.daemon.control import requests, samples
from appliance.daemon.control.journal import INFO, WARNING, Journal
from appliance.daemon.control.server import ControlSocket
from appliance.daemon.control.status import Reporter, Status, screening_fields
from appliance.daemon.figures import Figures
from appliance.daemon.load_governor import LoadGovernor
from appliance.daemon.options import RunOptions
from appliance.daemon.peripherals.battery import BatteryWatch
from appliance.daemon.peripherals.front import FrontControls
from appliance.daemon.peripherals.printed_board import PrintedBoardWatch
from appliance.daemon.peripherals.screen import FRAME_S, RESTING_EVERY, Screen
from appliance.daemon.selftest.board_under_test import BoardUnderTest
from appliance.daemon.storage.dates import DateKeeper
from appliance.daemon.storage.service import StorageService
from appliance.daemon.workers import priority
from appliance.daemon.workers.inbox import Inbox, LogEntry
from appliance.devices.adc import BURST_S
from appliance.devices.board import Board
from appliance.devices.keyboards import Keyboards
from appliance.errors import StethoError
from appliance.patients import class_list_files
from appliance.patients.labels import MAX_LABEL
from appliance.settings.config import LANGUAGES, Config
from appliance.text.phrase import speaking
from appliance.ui import effects, events, machine, state
from appliance.ui.lights import is_blinking
from appliance.ui.screen import views

_TOUCHED_FRAME_S, _TOUCHED_FOR_S = 1 / 16, 3.0  # buttons want more frames, for their repeats and holds
_REPORT_EVERY_S = 1.0  # while only time passes. After any other event, the status is looked at in the same frame.
_FLOWING_S = 1.0
_SLOW_DISK_S = 3.0
_SILENT = "The ADC's reading never changes. Check the microphone and the preamplifier's supply."
_HOWLING = "Howling: move the chestpiece away from the speaker."
_SLOW_DISK = "The disk is slow. The recording waits in memory for up to a minute."


class Daemon:
    """Takes over a receiver and a storage service that are already running."""

    def __init__(
        self, config: Config, board: Board, asked: RunOptions, receiver: Receiver, storage: StorageService, inbox: Inbox
    ) -> None:
        self._config, self._board, self._asked = config, board, asked
        self._receiver, self._storage, self._inbox, self._workers = receiver, storage, inbox, asked.workers
        self._history, self._began_s = receiver.history, board.clock.now()
        settings = storage.settings
        self._front = FrontControls(config, board, inbox)
        self._sound = AudioOutput(config, board, settings, analog_bands=self._front.bands is not None)
        self._select_band(settings.band_hz)
        self._draw_alone(partial(views.splash, config.kit.name, __version__))
        self._analyst = Analyst(self._history, board.clock, asked.workers, config.ecg.enabled, self._on_reading)
        self._analyst.organ = settings.organ
        self._workers.start("analyst", self._analyst.run)
        self._journal = Journal()
        self._log = asked.log or self._journal.log
        if self._journal.is_missing and not asked.log:
            inbox.log(
                INFO, "There is no systemd journal, so status goes to standard error.", event="problem", part="journal"
            )
        self._reporter = Reporter(self._log, self._journal.notify)
        self._battery = BatteryWatch(config.battery, board.open_i2c, inbox, storage.drain_log)
        self._dates = DateKeeper(storage.recorder.dates, config.kit.utc_offset_hours, board.open_i2c, inbox)
        self._keyboards = Keyboards(board.input_devices if config.usb.keyboard else None, MAX_LABEL)
        self._control = self._open_control()
        self._screen = Screen(self._front, self._history, with_ecg=config.ecg.enabled)
        self._printed_board = None
        if config.is_printed_board:
            self._printed_board = PrintedBoardWatch(self._front.expander, inbox, has_ecg=config.ecg.enabled)
        self._governor = LoadGovernor(receiver, self._sound, self._analyst, inbox, board.clock.now())
        self._figures = Figures(receiver, storage, self._analyst, self._sound.speaker, inbox, self._governor)
        inbox.problem("configuration", asked.mistake)
        self._touched_s = self._report_s = self._idle_until_s = float("-inf")
        self._playback: Player | None = None
        self._problems: dict[str, str | None] = {}
        self._usb_answer: bool | None = None
        self._checks: tuple[events.Check, ...] | None = None
        self._ready = self._power_off = False
        kit = state.KitFeatures(
            has_ecg=config.ecg.enabled,
            has_dac=config.dac.chip != "none",
            dim_after_s=config.display.dim_after_s,
            idle_off_s=60 * config.battery.idle_off_minutes,
            cuts_own_power=config.is_printed_board,
            languages=LANGUAGES,
            run_id=storage.run_id,
        )
        recording = bool(asked.seconds or config.storage.record_on_boot)
        first, class_list = storage.first_patient, class_list_files.in_use(config.storage.directory)
        self._state = machine.start(kit, settings, first, self._began_s, recording=recording, class_list=class_list)

    def run(self) -> bool:
        """True if the power should now be switched off."""
        clock, asked = self._board.clock, self._asked
        end = float("inf") if asked.seconds is None else asked.seconds * SOUND_RATE_HZ
        gc.freeze()  # a full collection of all that was imported would stop the sound for tens of milliseconds
        priority.raise_to(priority.BESIDE_SOUND)
        self._receiver.on_sound = self._sound.play  # only now that the imports, which stall it, are over
        due_s = clock.now()
        while True:
            self._workers.check()
            self._frame(clock.now())
            if asked.stopping.is_set() or self._power_off:
                break
            due_s = self._await_frame(due_s)
            if self._history.end >= end:  # before another frame, so that the last one still shows the recording
                break
        self._journal.notify("STOPPING=1")
        if self._history.end < end:
            self._handle(events.Stopping())
        if not self._power_off:  # which has a screen of its own
            self._draw_alone(partial(views.stopping, done=False))
        return self._power_off

    def close(self) -> None:
        """Once the receiver and the storage have stopped."""
        priority.drop()
        self._analyst.stop()
        self._play(None)
        if self._printed_board:
            self._printed_board.close()
        self._sound.speaker.close()
        self._note_problems()  # the last write may have failed
        for item in self._inbox.take():
            if isinstance(item, LogEntry):
                self._log(item.priority, item.message, **item.fields)
        if not self._power_off:
            self._draw_alone(partial(views.stopping, done=True))
        self._log(INFO, "Switching off" if self._power_off else "Stopped", event="stopped", state="stopped")
        for part in (self._control, self._battery, self._dates, self._keyboards, self._front):
            if part:
                part.close()

    @property
    def _is_touched(self) -> bool:
        return self._state.now_s - self._touched_s < _TOUCHED_FOR_S

    def _await_frame(self, last_due_s: float) -> float:
        """Sleeps until the next frame, and returns the time at which that frame was due.

        If a burst is played within half a burst of that time, the frame starts just after it: the processor's caches
        are then warm, and the next burst is furthest off. At rest, each burst is followed by a frame.
        """
        clock, receiver, wake = self._board.clock, self._receiver, self._inbox.wake
        frame_s = _TOUCHED_FRAME_S if self._is_touched and self._governor.policy.gear.rarity == 1 else FRAME_S
        now_s, slack_s = clock.now(), BURST_S / 2
        due_s = min(max(last_due_s + frame_s, now_s + frame_s / 4), now_s + frame_s + slack_s)
        receiver.set_after(wake, now_s if receiver.burst_s >= FRAME_S else due_s - slack_s)
        clock.sleep(due_s + slack_s - now_s, wake)
        receiver.set_after(wake, float("inf"))
        wake.clear()
        return due_s

    def _frame(self, now_s: float) -> None:
        if board := self._printed_board:
            board.poll(now_s, self._state.settings, playing=self._sound.speaker.is_playing and not self._state.testing)
            self._receiver.stream.decoder.with_ecg = board.ecg_allowed
        typed = list(self._keyboards.poll(now_s))
        asking = self._control if self._control and self._control.has_clients() else None
        if typed or asking or self._inbox.queue or now_s >= self._idle_until_s or self._governor.is_disturbed:
            self._update(now_s, typed, asking)
        if self._receiver.flowed_s is not None and now_s - self._receiver.flowed_s < _FLOWING_S:
            if not self._ready:
                self._ready = True
                self._journal.notify("READY=1")
            self._journal.feed_watchdog(now_s)
        if self._asked.on_frame:
            self._asked.on_frame(self._state)

    def _update(self, now_s: float, typed: list[tuple[str, bool]], asking: ControlSocket | None) -> None:
        """Handles the inputs, draws and reports. At rest, it is called only for an input or when a picture is due."""
        self._battery.poll(now_s, charging=bool(self._printed_board and self._printed_board.charging))
        if not self._state.testing:  # which is silent, and keeps the interpreter busy
            self._governor.follow_load(now_s)
        self._dates.poll(now_s)
        self._front.check_buttons(now_s)
        self._step(events.Tick(now_s, self._history.end / SOUND_RATE_HZ))
        self._take_events()
        for text, ended in typed:
            self._handle(requests.typed(text, ended))
        if asking:
            asking.poll(now_s)
        state, governor = self._state, self._governor
        governor.follow_use(now_s, state.trusted_reading, state.touched_s)
        every = RESTING_EVERY if governor.is_resting else 1 if self._is_touched else governor.policy.gear.rarity
        played = self._playback.trace if self._playback else None
        self._screen.show(state, self._receiver.stream_s(now_s), played, every)
        self._idle_until_s = self._screen.due_s if governor.is_resting and not is_blinking(state) else now_s
        if now_s >= self._report_s:
            self._report_s = now_s + _REPORT_EVERY_S
            self._reporter.update(Status.of(state), now_s)

    def _take_events(self) -> None:
        inbox = self._inbox
        inbox.problem("adc", self._receiver.fault)
        inbox.problem("microphone", _SILENT if self._receiver.stream.silent else None)
        inbox.problem("analysis", self._analyst.fault)
        inbox.problem("speaker", self._sound.speaker.problem)
        inbox.problem("howling", _HOWLING if self._sound.speaker.has_card and self._sound.chain.howling else None)
        inbox.problem("disk slow", _SLOW_DISK if self._storage.recorder.stalled_s() > _SLOW_DISK_S else None)
        self._note_problems()
        for item in inbox.take():
            if isinstance(item, LogEntry):
                self._log(item.priority, item.message, **item.fields)
            else:
                self._handle(item)
        if self._playback:
            for event in self._playback.progress():
                self._handle(event)

    def _note_problems(self) -> None:
        if self._inbox.problems != self._problems:
            for part, message in list(self._inbox.problems.items()):
                self._note_problem(part, message)

    def _note_problem(self, part: str, message: str | None) -> None:
        known, self._problems[part] = self._problems.get(part), message
        if message == known:
            return
        if message is None:
            self._log(INFO, f"Recovered: {part}", event="recovered", part=part)
            self._handle(events.ProblemCleared(part))
            return
        self._log(WARNING, message, event="problem", part=part)
        if part != "gauge" or self._config.battery.gauge != "auto":  # most kits are built without one
            self._handle(events.ProblemRaised(part, message))

    def _draw_alone(self, shown: Callable[[], views.View]) -> None:
        with speaking(self._storage.settings.language):
            self._front.draw(shown)

    def _handle(self, event: events.Event) -> None:
        if isinstance(event, events.Pressed | events.Released | events.PowerButton):
            self._touched_s = event.now_s
        elif isinstance(event, events.PlaybackEnded):
            self._play(None)
        elif isinstance(event, events.SelfTestDone):
            self._checks = event.checks
            self._select_band(self._state.settings.band_hz)
            self._receiver.on_sound = self._sound.play
        elif isinstance(event, events.BatteryRead) and event.level != "good":
            if not self._state.problem("battery"):
                self._log(WARNING, "The battery is low. Charge it.", event="problem", part="battery")
        elif isinstance(event, events.Usb | events.UsbRemoved):
            self._usb_answer = None
        self._report_s = float("-inf")
        self._step(event)

    def _step(self, event: events.Event) -> None:
        self._state, wanted = machine.step(self._state, event)
        for effect in wanted:
            self._report_s = float("-inf")
            self._carry_out(effect)

    def _carry_out(self, effect: effects.Effect) -> None:
        if isinstance(effect, effects.StorageEffect):
            self._storage.carry_out(effect)
            return
        match effect:
            case effects.ApplySettings(settings):
                self._sound.settings, self._analyst.organ = settings, settings.organ
                self._storage.apply(settings)
                if not self._state.testing:
                    self._select_band(settings.band_hz)
            case effects.SetDate(moment):
                self._dates.set(moment)
            case effects.RestartAnalysis():
                self._analyst.forget()
            case effects.FreezeWave():
                self._inbox.post(events.WaveFrozen(self._screen.trace()))
            case effects.PlayRecording() | effects.PlayCase():
                self._play(Player(effect, self._config, self._board, self._workers))
            case effects.StopPlaying():
                self._play(None)
            case effects.RunSelfTest():
                self._checks = self._receiver.on_sound = None  # its tones are not for anyone's ears
                tested = BoardUnderTest(
                    self._config,
                    self._board,
                    self._receiver,
                    self._front,
                    self._sound.speaker,
                    self._inbox,
                    self._workers,
                )
                self._workers.start("self-test", partial(self._test, tested))
            case effects.AnswerUsb(copy):
                self._usb_answer = copy
            case effects.PowerOff():
                self._power_off = True
            case _:
                assert_never(effect)

    def _select_band(self, band_hz: int) -> None:
        if self._front.bands and not self._front.bands.is_on(band_hz):
            self._sound.interrupt()
            self._front.bands.select(band_hz)
            self._history.change_band(band_hz)

    def _play(self, playback: Player | None) -> None:
        if self._playback:
            self._playback.cancel()
        self._playback, self._sound.source = playback, playback.read if playback else None
        if playback:
            self._workers.start("playback", playback.load)

    def _test(self, tested: BoardUnderTest) -> None:
        self._inbox.post(events.SelfTestDone(selftest.run(tested, self._inbox.post)))

    def _on_reading(self, reading: Reading) -> None:
        self._inbox.post(events.Analysed(reading))
        if reading.heart_rate_bpm and not self._state.reading.heart_rate_bpm:  # a first rate waits for no frame
            self._inbox.wake.set()

    def _open_control(self) -> ControlSocket | None:
        try:
            return ControlSocket(self._config.control.socket, self._answer)
        except StethoError as error:
            self._inbox.log(WARNING, str(error), event="problem", part="control")
            return None

    def _answer(self, action: Any, value: Any) -> Callable[[], dict[str, Any] | None]:
        if action == "timing":
            return self._figures.timing
        if action == "samples":
            run_id, has_ecg = self._storage.run_id, self._config.ecg.enabled
            return partial(samples.reply, self._history, value, run_id=run_id, has_ecg=has_ecg)
        before, event = self._state, None
        if action != "status":
            event = requests.event_for(action, value, self._state)
            # An offer is repeated to ask for its answer.
            asked = isinstance(self._state.usb, events.UsbOffered) or self._usb_answer is not None
            if not (asked and isinstance(event, events.UsbOffered)):
                self._handle(event)
        if action == "usb":
            return lambda: {"answer": self._usb_answer}
        after = self._state
        more = {"referred": event.patient.full_name} if isinstance(event, events.ReferralRequested) else {}
        return lambda: self._status() | more if requests.granted(action, before, after, self._state) else None

    def _status(self) -> dict[str, Any]:
        return asdict(Status.of(self._state)) | {
            **screening_fields(self._state),
            "problems": {part: message for part, message in self._problems.items() if message},
            "counters": self._figures.counters(),
            "selftest": self._checks and [asdict(check) for check in self._checks],
        }
