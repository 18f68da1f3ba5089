"""The default method, which runs the networks and their decoder over a whole recording, one window at a time."""

from dataclasses import replace

import numpy as np

from appliance.analysis.contact.contacts import Contact, split_into_contacts
from appliance.analysis.contact.levels import FrameLevels
from appliance.analysis.contact.quiet_intervals import LONGEST_PAUSE_S, correct_links
from appliance.analysis.ecg import two_channels
from appliance.analysis.ecg.complexes import NO_COMPLEXES, Complexes, EcgTracker
from appliance.analysis.filler import FillerDetector
from appliance.analysis.findings import Beat, EcgFindings, Findings, Murmur, Stretch, heart_fields
from appliance.analysis.heart import murmur, pulse, quality
from appliance.analysis.heart.pulse import PulseEstimate
from appliance.analysis.heart.sound_table import SoundTable, joined
from appliance.analysis.heart.tracker import SoundTracker
from appliance.analysis.heart.variability import variability
from appliance.analysis.joining import join_stretches
from appliance.analysis.median import fast_median
from appliance.analysis.model import Model
from appliance.dsp.arrays import Floats

_WINDOW_S = 32
_WINDOW_MARGIN_S = 4.0  # sounds this close to the end of a window are decided with the next window
# Near a change of contact, the network's murmur score is affected by the other heart. This much of a contact's start
# and end is left out of its verdict.
_SPILL_AT_START_S, _SPILL_AT_END_S = 2.0, 1.0
_QRS_TO_S1_S = (-0.03, 0.2)  # from onset to onset; a delay outside this range is not reported


class ModelMethod:
    """Analyses heart sound, and an ECG if there is one, with the trained networks."""

    def __init__(
        self, model: Model, rate_hz: float, ecg_rate_hz: float | None = None, band_hz: int | None = None
    ) -> None:
        self._model, self._rate_hz, self._band_hz = model, rate_hz, band_hz
        self._tracker, self._filler = SoundTracker(model.sound, rate_hz), FillerDetector(rate_hz)
        self._ecg = EcgTracker(model.ecg, ecg_rate_hz) if ecg_rate_hz else None
        self._ecg_step = round(_WINDOW_S * (ecg_rate_hz or 1))
        self._clipping = quality.ClipMeter()
        self._waiting: list[Floats] = []  # collects a whole window, so that the size of the pieces has no effect
        self._sounds: list[SoundTable] = []
        self._levels: list[FrameLevels] = []
        self._complexes = NO_COMPLEXES
        self._samples = 0

    def add_gap(self, start_s: float, end_s: float) -> None:
        self._filler.declared.add(start_s, end_s)

    def add_ecg_gap(self, start_s: float, end_s: float) -> None:
        if self._ecg:
            self._ecg.add_gap(start_s, end_s)

    def feed(self, sound: Floats, ecg: Floats | None = None) -> None:
        if ecg is not None and self._ecg:
            pieces = (ecg[start : start + self._ecg_step] for start in range(0, len(ecg), self._ecg_step))
            self._complexes = np.concatenate([self._complexes, *map(self._ecg.feed, pieces)])
        step = round(_WINDOW_S * self._rate_hz)
        while len(sound):
            piece, sound = np.split(sound, [step - self._samples % step])
            self._samples += len(piece)
            self._clipping.feed(piece)
            self._filler.feed(piece)
            self._waiting.append(piece.copy())
            if self._samples % step == 0:
                self._settle(last=False)

    def _settle(self, *, last: bool) -> None:
        """Analyse the waiting sound, and store the heart sounds and levels that are now final."""
        tracker = self._tracker
        tracker.add_sound(np.concatenate(self._waiting) if self._waiting else np.zeros(0), last=last)
        self._waiting.clear()
        tracker.run_network()
        sounds = tracker.unsettled(self._complexes["qrs_s"])
        until_s = tracker.end_s - (0 if last else _WINDOW_MARGIN_S)
        self._levels.append(tracker.levels(tracker.settled_s, until_s))
        self._sounds.append(sounds[: tracker.settle(sounds, until_s)])

    def sounds(self) -> tuple[SoundTable, FrameLevels]:
        """End the input, and return all the heart sounds and the levels of all the frames."""
        if self._ecg:
            self._complexes = np.concatenate([self._complexes, self._ecg.latest])
        self._settle(last=True)
        sounds = joined(*self._sounds)
        levels = FrameLevels(np.concatenate([window.table for window in self._levels]), 0.0)
        self._sounds, self._levels = [], []
        invented = self._filler.covers(sounds["centre_s"])  # the network continues the beat through a short gap
        return sounds[~invented] if invented.any() else sounds, levels

    def finish(self) -> Findings:
        """Split the recording into contacts, find a `Stretch` for each, and join those into the overall findings."""
        sounds, levels = self.sounds()
        duration_s = self._samples / self._rate_hz
        contacts = split_into_contacts(sounds, correct_links(sounds, levels, self._filler), self._model.calibration)
        self._complexes = two_channels.checked_against_sound(self._complexes, sounds)
        idle_share = levels.idle_share(0, duration_s)
        no_rate = quality.why_no_rate(duration_s, idle_share, self._clipping.share, levels.ecg_share(0, duration_s))
        active_s = duration_s * max(1 - idle_share, 0.5)  # time off the chest counts less against the beats

        pulses = [pulse.sound_pulse(contact.sounds, active_s) for contact in contacts]
        stretches = [
            self._stretch(contact, by_sound, contacts, active_s)
            for contact, by_sound in zip(contacts, pulses, strict=True)
        ]
        stretches = [s for s in stretches if s.reason not in quality.NO_PULSE or s.murmur.verdict == "present"]
        nothing = Stretch(start=0, end=duration_s, reason=no_rate, murmur=Murmur(reason=no_rate))
        whole = join_stretches(stretches or [nothing])
        overall = pulses[0] if len(pulses) == 1 else pulse.sound_pulse(sounds, active_s)
        # Variability from the sound is measured within a single contact.
        for_variability = max(pulses, key=lambda estimate: estimate.trusted_s, default=overall)

        ecg, beats = self._ecg_findings(sounds, contacts, levels), pulse.beats(sounds)
        if ecg and self._ecg and ecg.qrs_to_s1_s is not None:
            beats = two_channels.with_qrs_delays(beats, sounds, self._complexes["qrs_s"], self._ecg.onset_lead_s())
            ecg = replace(ecg, qrs_to_s2_s=_usual_qrs_to_s2_s(beats))
        if len(self._complexes) and whole.reason != "rates differ":
            best = two_channels.better_pulse(overall, pulse.ecg_pulse(self._complexes, duration_s), sounds)
            if best.source == "ecg":
                whole = self._with_pulse(whole, best, self._complexes)
                for_variability = best
        if not stretches and whole.reason not in quality.NO_PULSE:  # only the ECG showed the beats
            stretches = [whole]

        beat_count = whole.beat_count if whole.rate_from == "ecg" else int(sounds["is_s1"].sum())
        hrv = None
        if whole.heart_rate_bpm and whole.rhythm != "irregular":
            hrv = variability(pulse.with_rhythm(for_variability, self._model.rhythm))
        return Findings(
            **heart_fields(replace(whole, beat_count=beat_count)),
            sounds=pulse.as_sounds(sounds, duration_s),
            quality=quality.quality(sounds, overall, duration_s, self._clipping.share),
            beats=beats,
            ecg=ecg,
            duration_s=round(duration_s, 3),
            stretches=tuple(stretches),
            model=self._model.name,
            hrv=hrv,
        )

    def _stretch(self, contact: Contact, by_sound: PulseEstimate, contacts: list[Contact], active_s: float) -> Stretch:
        """The findings for one of the recording's `contacts`. `by_sound` is the pulse heard in it."""
        sounds, clipped = contact.sounds, self._clipping.share
        length_s = contact.end_s - contact.start_s
        times_s = sounds["centre_s"]
        first = np.searchsorted(times_s, contact.start_s + _SPILL_AT_START_S) if contact is not contacts[0] else 0
        last = np.searchsorted(times_s, contact.end_s - _SPILL_AT_END_S) if contact is not contacts[-1] else len(sounds)
        verdict = murmur.judge(
            sounds[first:last] if last - first >= murmur.ENOUGH_PHASES else sounds,
            self._model.calibration,
            murmur.SignalPath(self._band_hz, self._rate_hz, clipped),
            share=length_s / sum(other.end_s - other.start_s for other in contacts),
        )
        no_rate = quality.why_no_rate(active_s, 0, clipped)
        if not by_sound.found and not murmur.is_reportable_without_rate(verdict, sounds, active_s):
            verdict = Murmur(reason=no_rate)
        stretch = Stretch(
            start=round(float(contact.start_s), 3),
            end=round(float(contact.end_s), 3),
            reason=no_rate,
            murmur=verdict,
            pause_doubtful=contact.pause_doubtful,
            beat_count=int(sounds["is_s1"].sum()),
        )
        first_qrs, last_qrs = np.searchsorted(self._complexes["qrs_s"], (contact.start_s - 0.2, contact.end_s))
        complexes = self._complexes[first_qrs:last_qrs]
        best = (
            two_channels.better_pulse(by_sound, pulse.ecg_pulse(complexes, active_s), sounds)
            if len(complexes)
            else by_sound
        )
        return self._with_pulse(stretch, best, complexes) if best.found else stretch

    def _with_pulse(self, stretch: Stretch, estimate: PulseEstimate, complexes: Complexes) -> Stretch:
        """A copy of the stretch with the rate, the rhythm and the pause of this estimate."""
        estimate = pulse.with_rhythm(estimate, self._model.rhythm)
        stretch = replace(
            stretch,
            heart_rate_bpm=estimate.rate_bpm,
            reason=estimate.out_of_range,
            rhythm=estimate.rhythm,
            irregular=estimate.irregular,
            pause_s=estimate.pause_s,
            rate_from=estimate.source if estimate.rate_bpm else None,
        )
        if estimate.source == "sound":
            return stretch
        # The ECG resolves a doubtful pause, unless the ECG was itself unreadable for a long time.
        blind = (complexes["blind_s"][1:] > pulse.PAUSE_S / 2) | (np.diff(complexes["qrs_s"]) >= LONGEST_PAUSE_S)
        return replace(stretch, beat_count=len(complexes), pause_doubtful=stretch.pause_doubtful and bool(blind.any()))

    def _ecg_findings(self, sounds: SoundTable, contacts: list[Contact], levels: FrameLevels) -> EcgFindings | None:
        if not self._ecg:
            return None
        estimate = pulse.ecg_pulse(self._complexes, self._samples / self._rate_hz)
        qrs_s = self._complexes["qrs_s"]
        if not estimate.found:
            return EcgFindings(False, "lead off" if self._ecg.lead_off else "no clear QRS")
        lags_s = two_channels.s1_lags_s(sounds, qrs_s)
        delay_s = unheard = None
        if two_channels.in_step(lags_s):
            s1_width_s = fast_median(sounds["width_s"][sounds["is_s1"]])
            delay_s = round(fast_median(lags_s) - s1_width_s / 2 + self._ecg.onset_lead_s(), 3)
            delay_s = delay_s if _QRS_TO_S1_S[0] <= delay_s <= _QRS_TO_S1_S[1] else None
            unheard = sum(two_channels.unheard_beats(contact.sounds, qrs_s, levels) for contact in contacts)
        # An interval of 0 is one that cannot be trusted, and the last QRS has no interval after it.
        rr_s = (*(round(length_s, 3) or None for length_s in estimate.cycles["interval_s"].tolist()), None)
        return EcgFindings(True, None, tuple(qrs_s.round(3).tolist()), delay_s, estimate.rate_bpm, unheard, rr_s=rr_s)


def _usual_qrs_to_s2_s(beats: tuple[Beat, ...]) -> float | None:
    times_s = [beat.qrs_to_s2_s for beat in beats if beat.qrs_to_s2_s is not None]
    return round(fast_median(np.array(times_s)), 3) if times_s else None
