"""The main loop. In each frame it passes events to the state machine, carries out the effects, and draws."""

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
from appliance.daemon.control.status import Status, StatusReporter, screening_fields
from appliance.daemon.frame_pacer import FramePacer
from appliance.daemon.load_governor import LoadGovernor
from appliance.daemon.metrics import DaemonMetrics
from appliance.daemon.options import RunOptions
from appliance.daemon.peripherals.battery import BatteryWatch
from appliance.daemon.peripherals.front import FrontControls
from appliance.daemon.peripherals.printed_board import PrintedBoardWatch
from appliance.daemon.peripherals.screen import IDLE_DRAW_EVERY, ScreenUpdater
from appliance.daemon.selftest.board_under_test import BoardUnderTest
from appliance.daemon.storage.dates import DateKeeper
from appliance.daemon.storage.service import StorageService
from appliance.daemon.workers import priority
from appliance.daemon.workers.inbox import Inbox, LogEntry
from appliance.devices.board import Board
from appliance.devices.keyboards import Keyboards
from appliance.errors import StethoError
from appliance.patients import class_list_files
from appliance.patients.labels import MAX_LABEL
from appliance.settings.config import LANGUAGES, Config
from appliance.text.phrase import using_language
from appliance.ui import effects, events, machine, state
from appliance.ui.lights import is_blinking
from appliance.ui.screen import views

_REPORT_EVERY_S = 1.0  # how often the status is reported when nothing happens; after an event, it is reported at once
_SAMPLES_FRESH_S = 1.0  # systemd's watchdog is fed only while the last burst is newer than this
_SLOW_DISK_S = 3.0
_SILENT = "The ADC's reading never changes. Check the microphone and the preamplifier's supply."
_HOWLING = "Howling: move the chestpiece away from the speaker."
_SLOW_DISK = "The disk is slow. The recording waits in memory for up to a minute."


class Daemon:
    """The main loop and the objects that it drives. It takes over a running receiver and storage service."""

    def __init__(
        self,
        config: Config,
        board: Board,
        options: RunOptions,
        receiver: Receiver,
        storage: StorageService,
        inbox: Inbox,
    ) -> None:
        self._config, self._board, self._options = config, board, options
        self._receiver, self._storage, self._inbox, self._workers = receiver, storage, inbox, options.workers
        self._history = receiver.history
        began_s = board.clock.now()
        settings = storage.settings
        self._front = FrontControls(config, board, inbox)
        self._sound = AudioOutput(config, board, settings, analog_bands=self._front.bands is not None)
        self._select_band(settings.band_hz)
        self._draw_fixed_screen(partial(views.splash, config.kit.name, __version__))
        self._analyst = Analyst(self._history, board.clock, options.workers, config.ecg.enabled, self._on_reading)
        self._analyst.organ = settings.organ
        self._workers.start("analyst", self._analyst.run)
        self._journal = Journal()
        self._log = options.log or self._journal.log
        if self._journal.is_missing and not options.log:
            inbox.log(
                INFO, "There is no systemd journal, so status goes to standard error.", event="problem", part="journal"
            )
        self._reporter = StatusReporter(self._log, self._journal.notify)
        self._battery = BatteryWatch(config.battery, board.open_i2c, inbox, storage.drain_log)
        self._dates = DateKeeper(storage.recorder.dates, config.kit.utc_offset_hours, board.open_i2c, inbox)
        self._keyboards = Keyboards(board.input_devices if config.usb.keyboard else None, MAX_LABEL)
        self._control = self._open_control()
        self._screen = ScreenUpdater(self._front, self._history, with_ecg=config.ecg.enabled)
        self._printed_board = None
        if config.is_printed_board:
            self._printed_board = PrintedBoardWatch(self._front.expander, inbox, has_ecg=config.ecg.enabled)
        self._governor = LoadGovernor(receiver, self._sound, self._analyst, inbox, board.clock.now())
        self._metrics = DaemonMetrics(receiver, storage, self._analyst, self._sound.speaker, inbox, self._governor)
        inbox.problem("configuration", options.mistake)
        self._pacer = FramePacer(board.clock, receiver, inbox.wake)
        self._report_s = self._next_update_s = float("-inf")
        self._playback: Player | None = None
        self._problems: dict[str, str | None] = {}  # `Inbox.problems`, as they were last reported
        self._usb_answer: bool | None = None  # whether the user wants to copy to the stick, or None until they say
        self._checks: tuple[events.Check, ...] | None = None  # the results of the last self-test
        self._ready = self._power_off = False
        kit = state.KitFeatures(
            has_ecg=config.ecg.enabled,
            has_dac=config.dac.chip != "none",
            dim_after_s=config.display.dim_after_s,
            idle_off_s=60 * config.battery.idle_off_minutes,
            is_printed_board=config.is_printed_board,
            languages=LANGUAGES,
            run_id=storage.run_id,
        )
        recording = bool(options.seconds or config.storage.record_on_boot)
        class_list = class_list_files.in_use(config.storage.directory)
        self._state = machine.start(
            kit, settings, storage.first_patient, began_s, recording=recording, class_list=class_list
        )

    def run(self) -> bool:
        """Runs frames until the daemon is told to stop. Returns True if the power should then be switched off."""
        clock, options = self._board.clock, self._options
        last_sample = float("inf") if options.seconds is None else options.seconds * SOUND_RATE_HZ
        gc.freeze()  # a full collection of all that was imported would stop the sound for tens of milliseconds
        priority.raise_to(priority.BESIDE_SOUND)
        self._receiver.on_sound = self._sound.play  # the sound starts only now, because the imports would stall it
        self._pacer.start()
        while True:
            self._workers.check()
            self._frame(clock.now())
            if options.stopping.is_set() or self._power_off:
                break
            can_hurry = self._governor.policy.level.slowdown == 1
            self._pacer.wait_for_frame(fast=can_hurry and self._pacer.buttons_in_use(self._state.now_s))
            if self._history.end >= last_sample:  # checked here, so that the last frame still shows the recording
                break
        self._journal.notify("STOPPING=1")
        if self._history.end < last_sample:
            self._handle(events.Stopping())
        if not self._power_off:  # switching off has its own screen
            self._draw_fixed_screen(partial(views.stopping, done=False))
        return self._power_off

    def close(self) -> None:
        """Releases the hardware and logs what is left. Call it after the receiver and the storage have stopped."""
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
            self._draw_fixed_screen(partial(views.stopping, done=True))
        self._log(INFO, "Switching off" if self._power_off else "Stopped", event="stopped", state="stopped")
        for part in (self._control, self._battery, self._dates, self._keyboards, self._front):
            if part:
                part.close()

    def _frame(self, now_s: float) -> None:
        """Polls the inputs, updates the state and the screen if there is a need, and feeds the watchdog."""
        if board := self._printed_board:
            board.poll(now_s, self._state.settings, playing=self._sound.speaker.is_playing and not self._state.testing)
            self._receiver.stream.decoder.with_ecg = board.ecg_allowed
        typed = list(self._keyboards.poll(now_s))
        control = self._control if self._control and self._control.has_clients() else None
        has_input = typed or control or self._inbox.queue
        if has_input or now_s >= self._next_update_s or self._governor.has_heard_loud_sound:
            self._update(now_s, typed, control)
        last_burst_s = self._receiver.last_burst_s
        if last_burst_s is not None and now_s - last_burst_s < _SAMPLES_FRESH_S:
            if not self._ready:
                self._ready = True
                self._journal.notify("READY=1")
            self._journal.feed_watchdog(now_s)
        if self._options.on_frame:
            self._options.on_frame(self._state)

    def _update(self, now_s: float, typed: list[tuple[str, bool]], control: ControlSocket | None) -> None:
        """Handles the inputs, draws and reports. While idle, it runs only for an input or when a picture is due."""
        self._battery.poll(now_s, charging=bool(self._printed_board and self._printed_board.charging))
        if not self._state.testing:  # the self-test plays no sound, and would look like a busy machine
            self._governor.follow_load(now_s)
        self._dates.poll(now_s)
        self._front.check_buttons(now_s)
        self._step(events.Tick(now_s, self._history.end / SOUND_RATE_HZ))
        self._take_events()
        for text, ended in typed:
            self._handle(requests.typed(text, ended))
        if control:
            control.poll(now_s)
        state, governor = self._state, self._governor
        governor.follow_use(now_s, state.trusted_reading, state.touched_s)
        played = self._playback.trace if self._playback else None
        self._screen.show(state, self._receiver.stream_s(now_s), played, self._frames_per_picture())
        self._next_update_s = self._screen.due_s if governor.is_idle and not is_blinking(state) else now_s
        if now_s >= self._report_s:
            self._report_s = now_s + _REPORT_EVERY_S
            self._reporter.update(Status.of(state), now_s)

    def _frames_per_picture(self) -> int:
        if self._governor.is_idle:
            return IDLE_DRAW_EVERY
        if self._pacer.buttons_in_use(self._state.now_s):
            return 1
        return self._governor.policy.level.slowdown

    def _take_events(self) -> None:
        """Collects the faults that other threads have noted, and handles everything in the inbox."""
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
        """Logs a problem that is new or has ended, and tells the state machine."""
        known = self._problems.get(part)
        self._problems[part] = message
        if message == known:
            return
        if message is None:
            self._log(INFO, f"Recovered: {part}", event="recovered", part=part)
            self._handle(events.ProblemCleared(part))
            return
        self._log(WARNING, message, event="problem", part=part)
        if part != "gauge" or self._config.battery.gauge != "auto":  # most kits have no gauge, which is no fault
            self._handle(events.ProblemRaised(part, message))

    def _draw_fixed_screen(self, view: Callable[[], views.View]) -> None:
        """Draws a screen that does not come from the state machine, at start-up or shutdown."""
        with using_language(self._storage.settings.language):
            self._front.draw(view)

    def _handle(self, event: events.Event) -> None:
        """Does the daemon's own bookkeeping for an event, and then passes it to the state machine."""
        if isinstance(event, events.Pressed | events.Released | events.PowerButton):
            self._pacer.note_button(event.now_s)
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
        self._state, requested = machine.step(self._state, event)
        for effect in requested:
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
                self._checks = None
                self._receiver.on_sound = None  # the test's tones must not reach anyone's ears
                tested = BoardUnderTest(
                    self._config,
                    self._board,
                    self._receiver,
                    self._front,
                    self._sound.speaker,
                    self._inbox,
                    self._workers,
                )
                self._workers.start("self-test", partial(self._run_self_test, tested))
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
        """Stops the current playback, and starts `playback` unless it is None."""
        if self._playback:
            self._playback.cancel()
        self._playback = playback
        self._sound.source = playback.read if playback else None
        if playback:
            self._workers.start("playback", playback.load)

    def _run_self_test(self, tested: BoardUnderTest) -> None:
        self._inbox.post(events.SelfTestDone(selftest.run(tested, self._inbox.post)))

    def _on_reading(self, reading: Reading) -> None:
        """Called in the analyst's thread."""
        self._inbox.post(events.Analysed(reading))
        if reading.heart_rate_bpm and not self._state.reading.heart_rate_bpm:  # show a first rate at once
            self._inbox.wake.set()

    def _open_control(self) -> ControlSocket | None:
        try:
            return ControlSocket(self._config.control.socket, self._answer)
        except StethoError as error:
            self._inbox.log(WARNING, str(error), event="problem", part="control")
            return None

    def _answer(self, action: Any, value: Any) -> Callable[[], dict[str, Any] | None]:
        """Carries out a control request, and returns a function that gives the reply, or None until it is ready."""
        if action == "timing":
            return self._metrics.timing
        if action == "samples":
            run_id, has_ecg = self._storage.run_id, self._config.ecg.enabled
            return partial(samples.reply, self._history, value, run_id=run_id, has_ecg=has_ecg)
        before, event = self._state, None
        if action != "status":
            event = requests.event_for(action, value, self._state)
            # The USB export repeats its offer to poll for the user's answer. A repeat must not ask the user again.
            was_offered = isinstance(self._state.usb, events.UsbOffered) or self._usb_answer is not None
            if not (was_offered and isinstance(event, events.UsbOffered)):
                self._handle(event)
        if action == "usb":
            return lambda: {"answer": self._usb_answer}
        after = self._state
        extra_fields = {"referred": event.patient.full_name} if isinstance(event, events.ReferralRequested) else {}

        def reply() -> dict[str, Any] | None:
            if not requests.is_reply_ready(action, before, after, self._state):
                return None
            return self._status() | extra_fields

        return reply

    def _status(self) -> dict[str, Any]:
        return asdict(Status.of(self._state)) | {
            **screening_fields(self._state),
            "problems": {part: message for part, message in self._problems.items() if message},
            "counters": self._metrics.counters(),
            "selftest": self._checks and [asdict(check) for check in self._checks],
        }
