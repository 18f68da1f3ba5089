"""Whether a channel that has no name holds an ECG. The sound network has learned to tell one from a heart's sound."""

from appliance.analysis.heart.quality import ECG_SHARE
from appliance.analysis.heart.tracker import Tracker
from appliance.analysis.model import trained
from appliance.dsp.arrays import Floats


def holds_ecg(samples: Floats, rate_hz: float) -> bool:
    """From a few seconds, at 100 Hz or more."""
    tracker = Tracker(trained().sound, rate_hz)
    tracker.add_sound(samples, last=True)
    tracker.listen()
    return tracker.levels(0, tracker.end_s).ecg_share(0, tracker.end_s) > ECG_SHARE
