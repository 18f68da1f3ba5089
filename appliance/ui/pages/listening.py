"""The home page. It shows the live heart rate, wave and murmur verdict, or in lung mode the breath and its sounds."""

from dataclasses import dataclass, replace

from appliance.analysis.findings import Lungs
from appliance.analysis.reading import Reading
from appliance.constants import BANDS_HZ, MODE_BANDS_HZ
from appliance.patients.rate_limits import rate_flag
from appliance.text import lungs as lung_words
from appliance.text import screens as words
from appliance.text.phrase import worded
from appliance.ui import actions, recording_control, widgets
from appliance.ui.page import Key, Keys, Page
from appliance.ui.pages.menu import MenuPage
from appliance.ui.pages.result import ResultPage
from appliance.ui.screen import views
from appliance.ui.screen.breath import breath_wave
from appliance.ui.screen.trace import Trace
from appliance.ui.screen.views import Body
from appliance.ui.screen.wave import ecg_wave, sound_wave
from appliance.ui.state import State
from appliance.ui.widgets import LOUDER, QUIETER, tag

_SETTLING_S = 2.0  # the band button is BACK on other pages, so a press this soon after leaving one is ignored


@dataclass(frozen=True)
class ListeningPage(Page):
    """Shows what the chestpiece hears, and starts and stops recordings."""

    @property
    def live(self) -> bool:
        return True

    def keys(self, state: State) -> Keys:
        label = words.MODE() if state.settings.mode else words.BAND()
        return (
            Key(label, _next_band, hold_label=words.HOLD_MENU(), hold=lambda state: state.show(MenuPage())),
            LOUDER,
            QUIETER,
            Key(words.STOP() if state.recording else words.REC(), _toggle_recording),
        )

    def body(self, state: State, trace: Trace) -> Body:
        reading = state.trusted_reading or Reading()
        rate_bpm = widgets.rounded(reading.heart_rate_bpm)
        settings = state.settings
        flag = "rhythm" if reading.irregular else rate_flag(rate_bpm, state.patient.age_group)
        live = views.LiveBody(
            rate_bpm=rate_bpm,
            finding=_finding(state, reading),
            emphasised=bool(rate_bpm) and reading.murmur.verdict == "present",
            quality=reading.quality,
            alert=flag if rate_bpm else None,
            mode=words.MODES[settings.mode]() if settings.mode else f"{settings.band_hz} Hz",
            battery=widgets.charge_sign(state),
            recorded_s=state.stream_s - state.recording.began_s if state.recording else None,
            warning=bool(state.problems) and not state.shown_problems,
            patient=tag(state.patient),
            sound=sound_wave(trace, reading.sounds if rate_bpm else ()),
            ecg=ecg_wave(trace) if settings.show_ecg and state.kit.has_ecg else None,
            lead_off=not reading.ecg_usable and reading.reason != "too short",
            advice=words.ADVICE[reading.reason]() if reading.reason in words.ADVICE else "",
        )
        return live if state.analyses_heart else _in_lung_mode(live, reading.lungs, trace)


def _in_lung_mode(live: views.LiveBody, lungs: Lungs | None, trace: Trace) -> views.LiveBody:
    """Adapt the live screen to lung mode. If `lungs` is None the analysis is not running, and `live` says so."""
    live = replace(live, quality=None, sound=breath_wave(trace), ecg=None)
    if lungs is None:
        return live
    advice = worded(words.ADVICE | lung_words.ADVICE_IN_BRIEF, lungs.reason if lungs.reason != "too short" else None)
    if "crackles" in lungs.present:
        advice = lung_words.BY_EAR()
    elif not lungs.present and lungs.is_judged:
        advice = lung_words.NO_WHEEZE_OR_CRACKLES()
    is_waiting = lungs.reason == "too short" and not lungs.present
    finding = words.LISTENING() if is_waiting else widgets.lungs_in_brief(lungs)
    return replace(live, finding=finding, emphasised=bool(lungs.present), advice=advice)


def _finding(state: State, reading: Reading) -> str:
    """Describe the murmur verdict, or the reason why there is none."""
    if reading.heart_rate_bpm is None:
        return widgets.why_no_rate(state)
    if reading.murmur.reason == "too few clean beats":
        return words.LISTENING()
    return widgets.murmur_in_brief(reading.murmur)


def _next_band(state: State) -> State:
    """Step to the next listening mode, or to the next plain band if the user has chosen those."""
    mode = state.settings.mode
    if state.now_s - state.page_s < _SETTLING_S:
        return state
    if mode is None:
        return actions.set_band(state, next((hz for hz in BANDS_HZ if hz > state.settings.band_hz), BANDS_HZ[0]))
    modes = list(MODE_BANDS_HZ)
    return actions.set_mode(state, modes[(modes.index(mode) + 1) % len(modes)])


def _toggle_recording(state: State) -> State:
    if (recording := state.recording) is None:
        return recording_control.start(state)
    state = replace(recording_control.stop(state, "button"), notice=None)
    return state.show(ResultPage(recording.group, recording.patient, state.stream_s))
