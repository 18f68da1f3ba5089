"""Recognises an ECG in an unnamed channel. The sound network is trained to tell an ECG from heart sound."""

from appliance.analysis.heart.quality import ECG_SHARE
from appliance.analysis.heart.tracker import SoundTracker
from appliance.analysis.model import trained
from appliance.dsp.arrays import Floats


def is_ecg_signal(samples: Floats, rate_hz: float) -> bool:
    """Whether these samples are an ECG. It needs a few seconds, at a sample rate of 100 Hz or more."""
    tracker = SoundTracker(trained().sound, rate_hz)
    tracker.add_sound(samples, last=True)
    tracker.run_network()
    return tracker.levels(0, tracker.end_s).ecg_share(0, tracker.end_s) > ECG_SHARE
