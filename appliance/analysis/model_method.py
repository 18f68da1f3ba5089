"""The default method: the networks and their decoder over a whole recording, a window at a time."""

from dataclasses import replace

import numpy as np

from appliance.analysis.contact.contacts import Contact, contacts
from appliance.analysis.contact.lulls import LONGEST_PAUSE_S, Levels, mend_links
from appliance.analysis.ecg import two_channels
from appliance.analysis.ecg.complexes import NO_COMPLEXES, Complexes, EcgTracker
from appliance.analysis.filler import Filler
from appliance.analysis.findings import Beat, EcgFindings, Findings, Murmur, Stretch, Variability, heart_fields
from appliance.analysis.heart import murmur, pulse, quality
from appliance.analysis.heart.decoder import middle
from appliance.analysis.heart.pulse import Pulse
from appliance.analysis.heart.sound_table import SoundTable, joined
from appliance.analysis.heart.tracker import Tracker
from appliance.analysis.heart.variability import variability
from appliance.analysis.joining import join_stretches
from appliance.analysis.model import Model
from appliance.dsp.arrays import Floats

_WINDOW_S = 32
_OPEN_S = 4.0  # sounds nearer than this to a window's end are left to the next
_SPILL_S = (2.0, 1.0)  # how far the network's verdict on one heart may reach into the next, and into the one before
_QRS_TO_S1_S = (-0.03, 0.2)


class ModelMethod:
    def __init__(
        self, model: Model, rate_hz: float, ecg_rate_hz: float | None = None, band_hz: int | None = None
    ) -> None:
        self._model, self._rate_hz, self._band_hz = model, rate_hz, band_hz
        self._tracker, self._filler = Tracker(model.sound, rate_hz), Filler(rate_hz)
        self._ecg = EcgTracker(model.ecg, ecg_rate_hz) if ecg_rate_hz else None
        self._ecg_step = round(_WINDOW_S * (ecg_rate_hz or 1))
        self._clipping = quality.ClipMeter()
        self._waiting: list[Floats] = []  # a whole window is gathered, so that it does not matter how the input is cut
        self._sounds: list[SoundTable] = []
        self._levels: list[Levels] = []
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
        tracker = self._tracker
        tracker.add_sound(np.concatenate(self._waiting) if self._waiting else np.zeros(0), last=last)
        self._waiting.clear()
        tracker.listen()
        sounds, until_s = tracker.unsettled(self._complexes["qrs_s"]), tracker.end_s - (0 if last else _OPEN_S)
        self._levels.append(tracker.levels(tracker.settled_s, until_s))
        self._sounds.append(sounds[: tracker.settle(sounds, until_s)])

    def sounds(self) -> tuple[SoundTable, Levels]:
        """End the input, and return every sound and level."""
        if self._ecg:
            self._complexes = np.concatenate([self._complexes, self._ecg.latest])
        self._settle(last=True)
        sounds, levels = joined(*self._sounds), Levels(np.concatenate([part.table for part in self._levels]), 0.0)
        self._sounds, self._levels = [], []
        invented = self._filler.covers(sounds["centre_s"])  # the network carries a beat on through a short gap
        return sounds[~invented] if invented.any() else sounds, levels

    def finish(self) -> Findings:
        (sounds, levels), duration_s = self.sounds(), self._samples / self._rate_hz
        found = contacts(sounds, mend_links(sounds, levels, self._filler), self._model.calibration)
        self._complexes = two_channels.checked(self._complexes, sounds)
        idle_share = levels.idle_share(0, duration_s)
        no_rate = quality.why_no_rate(duration_s, idle_share, self._clipping.share, levels.ecg_share(0, duration_s))
        busy_s = duration_s * max(1 - idle_share, 0.5)
        heard = [pulse.heard_pulse(contact.sounds, busy_s) for contact in found]
        stretches = [self._stretch(contact, own, found, busy_s) for contact, own in zip(found, heard, strict=True)]
        stretches = [s for s in stretches if s.reason not in quality.NO_PULSE or s.murmur.verdict == "present"]
        nothing = Stretch(start=0, end=duration_s, reason=no_rate, murmur=Murmur(reason=no_rate))
        whole = join_stretches(stretches or [nothing])
        overall = heard[0] if len(heard) == 1 else pulse.heard_pulse(sounds, busy_s)
        ecg, beats = self._ecg_findings(sounds, found, levels), pulse.beats(sounds)
        if ecg and self._ecg and ecg.qrs_to_s1_s is not None:
            beats = two_channels.timed_beats(beats, sounds, self._complexes["qrs_s"], self._ecg.onset_lead_s())
            ecg = replace(ecg, qrs_to_s2_s=_usual_qrs_to_s2_s(beats))
        timing = max(heard, key=lambda one: one.sure_s, default=overall)  # sound is timed within one contact
        if len(self._complexes) and whole.reason != "rates differ":
            from_ecg = two_channels.better(overall, pulse.ecg_pulse(self._complexes, duration_s), sounds)
            if from_ecg.source == "ecg":
                whole, timing = self._with_pulse(whole, from_ecg, self._complexes), from_ecg
        if not stretches and whole.reason not in quality.NO_PULSE:  # the ECG alone
            stretches = [whole]
        count = whole.beat_count if whole.rate_from == "ecg" else int(sounds["is_s1"].sum())
        return Findings(
            **heart_fields(replace(whole, beat_count=count)),
            sounds=pulse.as_findings(sounds, duration_s),
            quality=quality.quality(sounds, overall, duration_s, self._clipping.share),
            beats=beats,
            ecg=ecg,
            duration_s=round(duration_s, 3),
            stretches=tuple(stretches),
            model=self._model.name,
            hrv=self._variability(timing) if whole.heart_rate_bpm and whole.rhythm != "irregular" else None,
        )

    def _variability(self, beat: Pulse) -> Variability | None:
        return variability(pulse.with_rhythm(beat, self._model.rhythm))

    def _stretch(self, contact: Contact, heard: Pulse, among: list[Contact], busy_s: float) -> Stretch:
        sounds, clipped, length_s = contact.sounds, self._clipping.share, contact.end_s - contact.start_s
        times_s = sounds["centre_s"]
        first = np.searchsorted(times_s, contact.start_s + _SPILL_S[0]) if contact is not among[0] else 0
        last = np.searchsorted(times_s, contact.end_s - _SPILL_S[1]) if contact is not among[-1] else len(sounds)
        verdict = murmur.judge(
            sounds[first:last] if last - first >= murmur.ENOUGH_PAUSES else sounds,
            self._model.calibration,
            murmur.Hearing(self._band_hz, self._rate_hz, clipped),
            share=length_s / sum(other.end_s - other.start_s for other in among),
        )
        no_rate = quality.why_no_rate(busy_s, 0, clipped)
        if not heard.found and not murmur.stands_without_rate(verdict, sounds, busy_s):
            verdict = Murmur(reason=no_rate)
        stretch = Stretch(
            start=round(float(contact.start_s), 3),
            end=round(float(contact.end_s), 3),
            reason=no_rate,
            murmur=verdict,
            pause_doubtful=contact.pause_doubtful,
            beat_count=int(sounds["is_s1"].sum()),
        )
        own = self._complexes[slice(*np.searchsorted(self._complexes["qrs_s"], (contact.start_s - 0.2, contact.end_s)))]
        best = two_channels.better(heard, pulse.ecg_pulse(own, busy_s), sounds) if len(own) else heard
        return self._with_pulse(stretch, best, own) if best.found else stretch

    def _with_pulse(self, stretch: Stretch, beat: Pulse, complexes: Complexes) -> Stretch:
        beat = pulse.with_rhythm(beat, self._model.rhythm)
        stretch = replace(
            stretch,
            heart_rate_bpm=beat.rate_bpm,
            reason=beat.beyond,
            rhythm=beat.rhythm,
            irregular=beat.irregular,
            pause_s=beat.pause_s,
            rate_from=beat.source if beat.rate_bpm else None,
        )
        if beat.source == "sound":
            return stretch
        # The ECG settles a doubtful pause, unless it was blind for as long itself.
        blind = (complexes["blind_s"][1:] > pulse.PAUSE_S / 2) | (np.diff(complexes["qrs_s"]) >= LONGEST_PAUSE_S)
        return replace(stretch, beat_count=len(complexes), pause_doubtful=stretch.pause_doubtful and bool(blind.any()))

    def _ecg_findings(self, sounds: SoundTable, found: list[Contact], levels: Levels) -> EcgFindings | None:
        if not self._ecg:
            return None
        beat, qrs_s = pulse.ecg_pulse(self._complexes, self._samples / self._rate_hz), self._complexes["qrs_s"]
        if not beat.found:
            return EcgFindings(False, "lead off" if self._ecg.lead_off else "no clear QRS")
        lags_s, delay_s, unheard = two_channels.s1_lags_s(sounds, qrs_s), None, None
        if two_channels.in_step(lags_s):
            s1_width_s = middle(sounds["width_s"][sounds["is_s1"]])
            delay_s = round(middle(lags_s) - s1_width_s / 2 + self._ecg.onset_lead_s(), 3)
            delay_s = delay_s if _QRS_TO_S1_S[0] <= delay_s <= _QRS_TO_S1_S[1] else None
            unheard = sum(two_channels.unheard_beats(contact.sounds, qrs_s, levels) for contact in found)
        rr_s = (*(round(length_s, 3) or None for length_s in beat.cycles["interval_s"].tolist()), None)
        return EcgFindings(True, None, tuple(qrs_s.round(3).tolist()), delay_s, beat.rate_bpm, unheard, rr_s=rr_s)


def _usual_qrs_to_s2_s(beats: tuple[Beat, ...]) -> float | None:
    times_s = [beat.qrs_to_s2_s for beat in beats if beat.qrs_to_s2_s is not None]
    return round(middle(np.array(times_s)), 3) if times_s else None
