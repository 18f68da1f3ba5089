"""Analyses the live stream. It applies the same rules as for files to the last seconds of the current contact."""

from collections import deque
from dataclasses import replace

import numpy as np

from appliance.analysis.contact.break_log import BreakLog
from appliance.analysis.contact.levels import QUIET_POWER
from appliance.analysis.contact.live_contact import LiveContact
from appliance.analysis.contact.quiet_intervals import trusted_rows
from appliance.analysis.ecg import two_channels
from appliance.analysis.ecg.complexes import NO_COMPLEXES
from appliance.analysis.ecg.live import LiveEcg
from appliance.analysis.findings import Murmur, Reason
from appliance.analysis.heart import murmur, pulse, quality
from appliance.analysis.heart.pulse import PulseEstimate
from appliance.analysis.heart.sound_table import NO_SOUNDS, SoundTable, since
from appliance.analysis.lungs.live import LiveLungs
from appliance.analysis.lungs.model import trained_lungs
from appliance.analysis.model import trained
from appliance.analysis.reading import Reading
from appliance.constants import ECG_RATE_HZ, SOUND_RATE_HZ, Organ
from appliance.dsp.arrays import Floats

_EVERY_S, _IDLE_EVERY_S = 0.45, 0.95  # between readings: every feed, or every second feed with no contact
_RATE_WINDOW_S = 4.2  # short enough to follow a change within 5 s
_LONG_WINDOW_S = 10.0  # an irregular rhythm needs a longer window for a steady mean
_RHYTHM_WINDOW_S = 20.0
_RHYTHM_EVERY_S = _MURMUR_EVERY_S = 1.45  # both depend on many beats, and one more beat hardly changes them
_RECENT_S = 0.8  # the reason for a missing rate describes this much of the latest sound
# The network's probability that there is no heart. Steady noise gives over 0.9, and the faintest hearts under 0.05.
_NO_HEART_FROM = 0.75
_GLITCH_S = 0.3  # a chestpiece cannot move to another patient during a gap this short
_GAP_RECOVERY_S = 1.5  # the heart is heard again within this time after a gap
_MIN_SPAN_S = 3.5  # the trusted beats are measured against at least this much time, even in a new contact
_ECG_OVERDUE_S = 3.5  # an ECG with no QRS for this long is not usable
# A lift clears the rate even if the leads stay on, because the next patient may be coming. After this long, the ECG
# alone gives the rate.
_ECG_ALONE_AFTER_S = 10.0


class LiveAnalyzer:
    """Turns the live stream into readings. Feed it 8 kHz sound and 1 kHz ECG every half second.

    A reading uses stream time, in which the first sample is at `start_s`. Internally, time counts only the sound that
    was fed, and `_offset_s` converts it to stream time.
    """

    def __init__(self, start_s: float = 0.0) -> None:
        self._model = trained()
        self._contact, self._ecg = LiveContact(self._model.sound), LiveEcg(self._model.ecg, _RHYTHM_WINDOW_S)
        self._clipped: deque[float] = deque(maxlen=4)  # the share of clipped samples in each of the last feeds
        self._samples = 0
        self._last_read_s = self._band_from_s = 0.0
        self._last_heard_s = self._gap_until_s = -np.inf
        self._band_hz: int | None = None
        self._log = BreakLog(start_s)
        self._offset_s = self._contact_s = start_s
        self.restart()

    @property
    def stream_s(self) -> float:
        """The stream time of the next sample."""
        return self._offset_s + self._samples / SOUND_RATE_HZ

    def restart(self) -> None:
        """Forget the beats and the murmur evidence, for a new site or patient. The stream time is not reset."""
        self._contact_s = self.stream_s
        self._forget()

    def skip(self, seconds: float) -> None:
        """Note that this many seconds of the stream will not be fed."""
        self.note_gap(seconds)
        self._offset_s += seconds

    def note_gap(self, length_s: float) -> None:
        """Note a gap in the sampling, within the sound that is fed next or just before it.

        The gap's filler must not be taken for a pause or a lift. A brief gap does not end the contact.
        """
        self._gap_until_s = self._samples / SOUND_RATE_HZ + _GAP_RECOVERY_S
        if length_s > _GLITCH_S:
            self._contact_s = self.stream_s
            self._log.end("move", self.stream_s)
        self._forget()

    def _forget(self) -> None:
        self._contact.restart()
        self._lungs: LiveLungs | None = None
        self._ecg.forget()
        self._ecg_from_s = self._samples / SOUND_RATE_HZ
        # The last murmur verdict and the last rhythm, each with the time at which it was computed.
        self._last_murmur: tuple[float, Murmur] | None = None
        self._last_rhythm: tuple[float, PulseEstimate] | None = None
        self._reading = Reading(contact_s=self._contact_s, breaks=self._log.breaks)

    def feed(self, sound: Floats, ecg: Floats | None, band_hz: int | None, organ: Organ = "heart") -> Reading:
        """Take the next samples and return the current reading.

        The heart is followed in lung mode too, because it shows when the chestpiece moves to another patient.
        """
        reading = self._follow_heart(sound, ecg, band_hz)
        if organ == "heart":
            self._lungs = None
            return reading
        self._lungs = self._lungs or LiveLungs(trained_lungs())
        lungs = self._lungs.feed(sound, band_hz)
        no_breath = lungs.reason in ("no breath heard", "too noisy") and not lungs.present
        return replace(reading, lungs=lungs, hears_nobody=reading.hears_nobody and no_breath)

    def _follow_heart(self, sound: Floats, ecg: Floats | None, band_hz: int | None) -> Reading:
        if ecg is not None:
            self._ecg.feed(ecg, (self._samples + len(sound)) * ECG_RATE_HZ // SOUND_RATE_HZ)
        if not len(sound):
            return self._reading
        before_s = self._samples / SOUND_RATE_HZ
        self._samples += len(sound)
        now_s = self._samples / SOUND_RATE_HZ
        self._contact.add_sound(sound)
        meter = quality.ClipMeter()
        meter.feed(sound)
        self._clipped.append(meter.share)
        if band_hz != self._band_hz and before_s:
            self._contact.allow_change(now_s)
        if murmur.hides_murmurs(band_hz) != murmur.hides_murmurs(self._band_hz):
            self._band_from_s, self._last_read_s = now_s, -np.inf  # earlier beats no longer count as evidence
        self._band_hz = band_hz
        idle = self._reading.reason == "no contact" and sound.var() < QUIET_POWER
        if now_s - self._last_read_s >= (_IDLE_EVERY_S if idle else _EVERY_S):
            self._last_read_s = now_s
            self._reading = self._read(now_s, with_ecg=ecg is not None)
        return self._reading

    def _read(self, now_s: float, *, with_ecg: bool) -> Reading:
        """Compute a new reading. `now_s` is in internal time."""
        contact, clipped = self._contact, sum(self._clipped) / len(self._clipped)
        if with_ecg and self._ecg.lead_off:  # the leads may go to another patient
            self._ecg_from_s = max(self._ecg_from_s, now_s - 1)
        complexes = self._ecg.complexes() if with_ecg else NO_COMPLEXES
        complexes = complexes[np.searchsorted(complexes["qrs_s"], self._ecg_from_s) :]
        qrs_s = complexes["qrs_s"]
        sounds = contact.follow(qrs_s)
        complexes = two_channels.checked_against_sound(complexes, sounds)
        span_s = max(min(_RATE_WINDOW_S, now_s - contact.contact_s), _MIN_SPAN_S)
        ecg_usable = len(qrs_s) >= 2 and not self._ecg.lead_off and bool(now_s - qrs_s[-1] < _ECG_OVERDUE_S)

        def pulse_over(seconds: float) -> PulseEstimate:
            """The pulse over the last `seconds`, or for a slow heart over as long as two whole cycles take."""
            start_s = min([now_s - seconds, *sounds["centre_s"][-5:][:1]])  # five sounds span two cycles
            recent = since(sounds, start_s) if contact.beating else NO_SOUNDS
            by_sound = pulse.sound_pulse(recent, span_s)
            if not ecg_usable:
                return by_sound
            first = min(int(np.searchsorted(qrs_s, now_s - seconds)), max(len(qrs_s) - 3, 0))
            return two_channels.better_pulse(by_sound, pulse.ecg_pulse(complexes[first:], _MIN_SPAN_S), recent)

        estimate = pulse_over(_RATE_WINDOW_S)
        by_sound = estimate
        if estimate.source != "sound":
            by_sound = pulse.sound_pulse(since(sounds, now_s - _LONG_WINDOW_S), span_s)
        reading = Reading(
            ecg_usable=ecg_usable,
            clean_beats=contact.clean_beats,
            pause_doubtful=contact.pause_doubtful and estimate.source == "sound",
        )
        if by_sound.found and contact.beating:
            self._last_heard_s = now_s
            reading = replace(
                reading,
                sounds=pulse.as_sounds(since(sounds, now_s - _LONG_WINDOW_S), now_s, self._offset_s),
                murmur=self._murmur(now_s, clipped),
                quality=quality.quality(since(sounds, now_s - _RATE_WINDOW_S - 1), by_sound, span_s, clipped),
            )
        else:
            reason = self._why_no_rate(now_s, clipped)
            no_heart = contact.levels.no_heart_share(now_s - _IDLE_EVERY_S, now_s) > _NO_HEART_FROM
            nobody = no_heart and not ecg_usable
            self._last_murmur = None
            reading = replace(reading, reason=reason, murmur=Murmur(reason=reason), hears_nobody=nobody)
        self._log_contact(now_s, sounds, reading)
        reading = replace(reading, contact_s=self._contact_s, breaks=self._log.breaks)
        if not estimate.found or (reading.reason == "no contact" and now_s - self._last_heard_s < _ECG_ALONE_AFTER_S):
            self._last_rhythm = None
            return reading
        if (
            not self._last_rhythm
            or now_s - self._last_rhythm[0] >= _RHYTHM_EVERY_S
            or self._last_rhythm[0] < contact.contact_s
        ):
            self._last_rhythm = now_s, pulse.with_rhythm(pulse_over(_RHYTHM_WINDOW_S), self._model.rhythm)
        with_rhythm = self._last_rhythm[1]
        if with_rhythm.pause_s:
            estimate = with_rhythm
        elif with_rhythm.irregular:
            steady = pulse_over(_LONG_WINDOW_S)
            if steady.found:
                estimate = steady
        return replace(
            reading,
            heart_rate_bpm=estimate.rate_bpm,
            reason=estimate.out_of_range,
            rate_from=estimate.source if estimate.rate_bpm else None,
            rhythm=with_rhythm.rhythm,
            irregular=with_rhythm.irregular,
            pause_s=with_rhythm.pause_s,
        )

    def _why_no_rate(self, now_s: float, clipped: float) -> Reason:
        contact = self._contact
        idle_share = contact.levels.idle_share(now_s - _RECENT_S, now_s)
        if contact.pausing:
            waited_s = 0.0  # the heart is only pausing, so the reason is "too short"
        elif idle_share < quality.NO_CONTACT_SHARE:
            waited_s = now_s - contact.sounding_s
        else:
            waited_s = np.inf
        ecg_share = contact.levels.ecg_share(now_s - _RATE_WINDOW_S, now_s)
        reason = quality.why_no_rate(waited_s, idle_share, clipped, ecg_share)
        if reason == "no contact" and now_s <= self._gap_until_s:  # the silence is a gap's filler
            return "too short"
        return reason

    def _log_contact(self, now_s: float, sounds: SoundTable, reading: Reading) -> None:
        """Update the log of breaks. `reading` must describe the sound alone, without the rate from the ECG."""
        log, offset_s = self._log, self._offset_s
        for kind, ended_s in self._contact.endings:
            log.end(kind, offset_s + float(ended_s))
        if reading.sounds:
            log.hear_heart((offset_s + sounds["centre_s"][trusted_rows(sounds)]).tolist())
        elif reading.reason == "no contact":
            log.hear_silence(offset_s + now_s - _RECENT_S)
        else:
            log.hear_noise(offset_s + now_s)
        if self._contact.contact_s > self._gap_until_s or log.breaks[-1].began_s is None:
            self._contact_s = max(self._contact_s, offset_s + self._contact.contact_s)

    def _murmur(self, now_s: float, clipped: float) -> Murmur:
        """The murmur verdict. It waits for enough beats, since an earlier verdict would often change on the screen."""
        signal_path = murmur.SignalPath(self._band_hz, SOUND_RATE_HZ, clipped)
        evidence = since(self._contact.settled, self._band_from_s)
        if 2 * np.count_nonzero(murmur.ends_clean_beat(evidence)) < murmur.ENOUGH_PHASES:
            self._last_murmur = None
            return murmur.judge(NO_SOUNDS, self._model.calibration, signal_path)
        if not self._last_murmur or now_s - self._last_murmur[0] >= _MURMUR_EVERY_S:
            self._last_murmur = now_s, murmur.judge(evidence, self._model.calibration, signal_path)
        return self._last_murmur[1]
