"""Applies the load level and the idle state to the sampler, the speaker and the analysis."""

from appliance.analysis.reading import Reading
from appliance.daemon.analysis.analyst import Analyst
from appliance.daemon.audio.output import AudioOutput
from appliance.daemon.capture.receiver import Receiver
from appliance.daemon.control.journal import INFO
from appliance.daemon.workers.inbox import Inbox
from appliance.daemon.workers.load_policy import UPDATE_EVERY_S, LoadPolicy
from appliance.devices.adc import BURST_S
from appliance.devices.speaker import QUEUE_S

IDLE_AFTER_S = 5.0  # longer than it takes to move the chestpiece from one site to the next
_IDLE_BURST_S = 0.1  # one burst for each frame; longer bursts would save little, and delay the first beats more
_NO_CARD_BURST_S = 3 * BURST_S  # with no sound card the delay does not matter, and the history grows in such steps
_CUSHION_MARGIN = 1.25  # an MCP3x08's bursts may be a fifth longer than requested


class LoadGovernor:
    """Sets the length of the bursts, the speaker's cushion and how often the analysis runs.

    The daemon `is_idle` while the chestpiece lies unused. It still plays, stores and analyses every sample, but in
    longer bursts. If it goes idle on a patient by mistake, the sound is therefore delayed, but nothing is lost.
    """

    def __init__(self, receiver: Receiver, sound: AudioOutput, analyst: Analyst, inbox: Inbox, now_s: float) -> None:
        self._receiver, self._analyst, self._inbox = receiver, analyst, inbox
        self._speaker, self._chain = sound.speaker, sound.chain
        self.policy = LoadPolicy(now_s, list(receiver.lags_s))
        self.is_idle = False
        self._due_s, self._last_use_s = now_s + UPDATE_EVERY_S, now_s
        self._bursts, self._losses = self._counts()
        self._logged_number = 0
        self._apply()

    @property
    def has_heard_loud_sound(self) -> bool:
        """Whether there has been a loud sound since the last call of `follow_use`."""
        return self._receiver.last_loud_s > self._last_use_s

    def follow_use(self, now_s: float, reading: Reading | None, touched_s: float) -> None:
        """Enters or leaves the idle state. `touched_s` is when the user last did something.

        `reading` is None while the analysis is down or the kit is playing its own sound. The daemon then stays awake.
        """
        receiver = self._receiver
        hears_nobody = reading is not None and reading.hears_nobody
        receiver.notes_loud_sounds = hears_nobody
        self._last_use_s = max(self._last_use_s, touched_s, receiver.last_loud_s) if hears_nobody else now_s
        is_unused = now_s - self._last_use_s > IDLE_AFTER_S
        if is_unused != self.is_idle:
            self.is_idle = is_unused
            self._bursts, self._losses = self._counts()
            self._apply()

    def follow_load(self, now_s: float) -> None:
        """Updates the load level twice a second, from the lags of the latest bursts."""
        if now_s < self._due_s:
            return
        self._due_s = now_s + UPDATE_EVERY_S
        bursts, losses = self._counts()
        new_bursts = bursts - self._bursts
        if new_bursts > 0 and not self.is_idle:  # the long bursts of the idle state would look like a slow machine
            self.policy.update(now_s, list(self._receiver.lags_s)[-new_bursts:], lost=losses > self._losses)
        self._bursts, self._losses = bursts, losses
        self._apply()

    def _counts(self) -> tuple[int, int]:
        """The number of bursts so far, and the number of times that sound was lost."""
        receiver, speaker = self._receiver, self._speaker
        return receiver.bursts, speaker.underruns + speaker.cuts + receiver.stream.timebase.marked

    def _apply(self) -> None:
        receiver, speaker, level = self._receiver, self._speaker, self.policy.level
        burst_s = max(level.burst_s, self._power_saving_burst_s())
        speaker.cushion_s = level.cushion_s + _CUSHION_MARGIN * (burst_s - level.burst_s)
        # The bursts grow only once the cushion is there, or else the first longer burst would empty the card.
        receiver.burst_s = burst_s if speaker.is_cushioned else min(receiver.burst_s, level.burst_s)
        receiver.coarse = self._analyst.is_idle = self.is_idle
        self._analyst.slowdown = level.slowdown
        self._chain.set_idle(self.is_idle)
        if self.policy.number != self._logged_number:
            self._log_level()

    def _power_saving_burst_s(self) -> float:
        """The length of burst that saves power while nobody is listening, or 0 while somebody may be."""
        if self.is_idle:
            return _IDLE_BURST_S
        # `problem` stays set until a new card has played for a moment.
        if self._speaker.problem is not None and self._receiver.stream.timebase.pace.suits_long_bursts:
            return _NO_CARD_BURST_S
        return 0.0

    def _log_level(self) -> None:
        number, level = self.policy.number, self.policy.level
        condition = "slow or busy" if number > self._logged_number else "keeping up"
        message = (
            f"The machine is {condition}: bursts of {1000 * level.burst_s:.0f} ms, "
            f"and {1000 * (QUEUE_S + level.cushion_s):.0f} ms of sound in the card."
        )
        self._inbox.log(INFO, message, event="gear", gear=number)  # the journal's fields call a load level a gear
        self._logged_number = number
