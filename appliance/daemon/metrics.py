"""Collects the daemon's counters and timing measurements. None of them is about a patient."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from appliance.daemon.analysis.analyst import Analyst
from appliance.daemon.capture.receiver import Receiver
from appliance.daemon.load_governor import LoadGovernor
from appliance.daemon.storage.service import StorageService
from appliance.daemon.workers.inbox import Inbox
from appliance.devices.speaker import Speaker


@dataclass(frozen=True)
class DaemonMetrics:
    """Reads the metrics from the objects that keep them."""

    receiver: Receiver
    storage: StorageService
    analyst: Analyst
    speaker: Speaker
    inbox: Inbox
    governor: LoadGovernor

    def counters(self) -> dict[str, int]:
        """The field `counters` of `stetho status --json`."""
        receiver, timebase = self.receiver, self.receiver.stream.timebase
        return {
            "samples": receiver.history.end,
            "bridged_gaps": timebase.bridged,
            "marked_gaps": timebase.marked,
            "dropped_bursts": receiver.dropped_bursts,
            "unrecorded_samples": self.storage.recorder.lost_samples,
            "unanalysed_samples": self.analyst.skipped_samples,
            "unplayed_samples": self.speaker.dropped_samples,
            "underruns": self.speaker.underruns,
            "sampler_restarts": receiver.restarts,
            "analysis_restarts": self.analyst.restarts,
            "dropped_events": self.inbox.dropped,
        }

    def timing(self) -> dict[str, str]:
        """The labelled lines of the section "Timing" in `stetho diagnose`. Each covers the last few seconds."""
        timebase, policy = self.receiver.stream.timebase, self.governor.policy
        pace = timebase.pace
        return {
            "Process": str(os.getpid()),
            "Load level": f"{policy.number}, with bursts of {1000 * self.receiver.burst_s:.0f} ms",
            "Idle": "yes" if self.governor.is_idle else "no",
            "Time of a conversion": f"{1e6 * pace.period_s:.3f} us, or {1e6 * pace.spread_s:.3f} more when slow",
            "Cost of an SPI call": f"{1e6 * pace.cost_s:.0f} us, with {1e6 * pace.jitter_s():.0f} us of jitter",
            "Pause between transfers": _spread(timebase.pauses_s),
            "From a burst's end to the card": _spread(self.receiver.lags_s),
            "Time of an analysis": _spread(self.analyst.durations_s),
            "Sound card": self.speaker.describe(),
        }


def _spread(times_s: Iterable[float]) -> str:
    """Describes some durations by their median, 95th percentile and maximum."""
    known_s = list(times_s)
    if not known_s:
        return "not yet known"
    median_ms, high_ms, longest_ms = 1000 * np.percentile(known_s, [50, 95, 100])
    return f"{median_ms:.2f} ms in the median, {high_ms:.2f} in the worst twentieth, {longest_ms:.2f} at most"
