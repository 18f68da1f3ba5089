"""Measures the load, and puts the sampler, the speaker and the analysis into the gear that LoadPolicy chooses."""

from appliance.daemon.analysis.analyst import Analyst
from appliance.daemon.capture.receiver import Receiver
from appliance.daemon.control.journal import INFO
from appliance.daemon.workers.inbox import Inbox
from appliance.daemon.workers.load_policy import JUDGED_EVERY_S, LoadPolicy
from appliance.devices.speaker import QUEUE_S, Speaker


class LoadGovernor:
    def __init__(self, receiver: Receiver, speaker: Speaker, analyst: Analyst, inbox: Inbox, now_s: float) -> None:
        self._receiver, self._speaker, self._analyst, self._inbox = receiver, speaker, analyst, inbox
        self.policy = LoadPolicy(now_s, list(receiver.lags_s))
        self._due_s = now_s + JUDGED_EVERY_S
        self._bursts, self._losses = self._counts()
        self._told = 0
        self._shift()

    def poll(self, now_s: float) -> None:
        if now_s < self._due_s:
            return
        self._due_s = now_s + JUDGED_EVERY_S
        bursts, losses = self._counts()
        if bursts > self._bursts:
            self.policy.judge(now_s, list(self._receiver.lags_s)[self._bursts - bursts :], losses > self._losses)
        self._bursts, self._losses = bursts, losses
        self._shift()

    def _counts(self) -> tuple[int, int]:
        receiver, speaker = self._receiver, self._speaker
        return receiver.bursts, speaker.underruns + speaker.cuts + receiver.stream.timebase.marked

    def _shift(self) -> None:
        number, gear = self.policy.number, self.policy.gear
        self._speaker.cushion_s, self._analyst.rarity = gear.cushion_s, gear.rarity
        if self._speaker.is_cushioned:  # or the first longer burst would empty the card
            self._receiver.burst_s = gear.burst_s
        if number != self._told:
            message = (
                f"The machine is {'slow or busy' if number > self._told else 'keeping up'}: bursts of "
                f"{1000 * gear.burst_s:.0f} ms, and {1000 * (QUEUE_S + gear.cushion_s):.0f} ms of sound in the card."
            )
            self._inbox.log(INFO, message, event="gear", gear=number)
            self._told = number
