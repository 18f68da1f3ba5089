"""Draws the listening screen, with or without the ECG."""

from appliance.text import screens as words
from appliance.text.phrase import current_language
from appliance.ui.screen.canvas import WIDTH, Canvas
from appliance.ui.screen.font import BIG, MEDIUM, PICTURES, SMALL, TINY, Font
from appliance.ui.screen.plots import NAMES_HEIGHT, draw_heart_sound_names, draw_wave
from appliance.ui.screen.views import ChargeSign, LiveBody, short_duration

_QUALITY_BARS = (20, 40, 60, 80)  # the quality from which each bar is lit


def _draw_rate(canvas: Canvas, rate_bpm: int | None, font: Font) -> int:
    """Draw the rate in the top left corner, in room for three digits, and return the x just past that."""
    right = font.width("000")
    canvas.text_right(right, 0, str(rate_bpm or "--"), font)
    return right


def draw_live(canvas: Canvas, live: LiveBody, bottom: int, elapsed_s: float) -> None:
    names_y = bottom - TINY.height
    _draw_header(canvas, live, elapsed_s)
    if live.ecg is None:
        top = sound_y = BIG.height + 3
    else:
        top = MEDIUM.height + 3
        sound_y = (top + names_y) // 2
        if live.lead_off:
            canvas.text_right(WIDTH, (top + sound_y - TINY.height) // 2, words.LEAD_OFF(), TINY)
        else:
            draw_wave(canvas, live.ecg, 0, top, sound_y - top - 1)
    draw_wave(canvas, live.sound, 0, sound_y, bottom - NAMES_HEIGHT - sound_y)
    draw_heart_sound_names(canvas, live.sound, names_y)
    canvas.text_centred(0, names_y, WIDTH, live.advice, TINY)
    # The patient's number and the warning sign cover the oldest part of the wave.
    x = TINY.width(live.patient) + 1
    canvas.fill(0, top, x, TINY.height + 1, ink=False)
    canvas.text(0, top, live.patient, TINY)
    if live.warning:
        canvas.fill(x, top, SMALL.width("⚠") + 2, SMALL.height, ink=False)
        canvas.text(x + 1, top, "⚠")


def _draw_header(canvas: Canvas, live: LiveBody, elapsed_s: float) -> None:
    """Draw everything above the wave. It changes only once or twice a second, so it is cached between frames."""
    draw = _draw_tall_header if live.ecg is None else _draw_low_header
    battery = live.battery
    seconds = None if live.recorded_s is None else int(live.recorded_s)
    blinked = battery and _is_blinked_out(battery, elapsed_s)
    content = (
        live.rate_bpm,
        live.finding,
        live.emphasised,
        live.quality,
        live.alert,
        live.mode,
        battery,
        blinked,
        seconds,
    )
    canvas.reuse((draw, current_language(), *content), BIG.height + 3, lambda: draw(canvas, live, elapsed_s))


def _is_blinked_out(battery: ChargeSign, elapsed_s: float) -> bool:
    """Return whether the sign of a low battery is in the dark phase of its blink."""
    return battery.low and elapsed_s % 1 >= 0.6


def _charge_text(battery: ChargeSign) -> str:
    return battery.time_left or str(battery.percent)


def _draw_tall_header(canvas: Canvas, live: LiveBody, elapsed_s: float) -> None:
    """Draw the header with the rate in the largest digits."""
    x = _draw_rate(canvas, live.rate_bpm, BIG) + 4
    if live.rate_bpm and live.rate_bpm < 100:
        canvas.stamp(1, 7, PICTURES["pulse"])
    canvas.text(x, 0, live.mode)
    if live.battery:
        canvas.text_right(_draw_battery(canvas, live.battery, elapsed_s) - 2, 1, _charge_text(live.battery), TINY)
    right = WIDTH if live.recorded_s is None else _draw_recording(canvas, WIDTH, 9, live.recorded_s)
    _draw_quality(canvas, live, x, 9, right - 2)
    if live.rate_bpm is None and live.emphasised:
        _draw_finding(canvas, live, 17)
    elif live.rate_bpm is None:
        canvas.text(x, 17, live.finding)
    else:
        canvas.text(x, 19, words.BPM(), TINY)
        _draw_finding(canvas, live, 18)


def _draw_low_header(canvas: Canvas, live: LiveBody, elapsed_s: float) -> None:
    """Draw the smaller header that leaves room for the ECG."""
    x = _draw_rate(canvas, live.rate_bpm, MEDIUM) + 3
    canvas.text(x, 1, live.mode, TINY)
    right = _draw_battery(canvas, live.battery, elapsed_s) - 2 if live.battery else WIDTH
    if live.recorded_s is not None:
        _draw_recording(canvas, right, 0, live.recorded_s)
    elif live.battery:
        canvas.text_right(right, 1, _charge_text(live.battery), TINY)
    _draw_quality(canvas, live, x, 9, _draw_finding(canvas, live, 9) - 1)


def _draw_finding(canvas: Canvas, live: LiveBody, y: int) -> int:
    """Draw the finding at the right edge, and return the x at which it begins."""
    if not live.emphasised:
        return canvas.text_right(WIDTH, y, live.finding)
    x = WIDTH - SMALL.width(live.finding) - 3
    canvas.plate(x, y - 1, WIDTH - x, 9)
    canvas.text(x + 2, y, live.finding)
    return x


def _draw_quality(canvas: Canvas, live: LiveBody, x: int, y: int, right: int) -> None:
    """Draw the signal quality bars, followed by the longest wording of the alert, or of "signal", that fits.

    The word keeps the bars from being read as a verdict on the heart. An alert replaces the bars if it must.
    """
    if live.quality is None:
        return
    wordings = [phrase() for phrase in words.ALERTS.get(live.alert or "", words.SIGNAL)]
    after_bars = x + 3 * len(_QUALITY_BARS) + 1
    starts = (after_bars, x) if live.alert else (after_bars,)
    fitting = [(start, text) for start in starts for text in wordings if start + TINY.width(text) <= right]
    if fitting:
        start, text = fitting[0]
        canvas.text(start, y + 1, text, TINY)
        if start != after_bars:
            return
    for bar, least in enumerate(_QUALITY_BARS):
        height = bar + 3 if live.quality >= least else 1
        canvas.fill(x + 3 * bar, y + 6 - height, 2, height)


def _draw_recording(canvas: Canvas, right: int, y: int, recorded_s: float) -> int:
    """Draw the running recording's length so that it ends at `right`, and return the x at which it begins."""
    text = words.RECORDED(time=short_duration(recorded_s))
    x = right - TINY.width(text) - 4
    canvas.plate(x, y, right - x, 7)
    canvas.text(x + 2, y + 1, text, TINY)
    return x


def _draw_battery(canvas: Canvas, battery: ChargeSign, elapsed_s: float) -> int:
    """Draw the battery in the top right corner, and return the x at which it begins. A low battery blinks."""
    x = WIDTH - 13
    if not _is_blinked_out(battery, elapsed_s):
        canvas.bar(x, 0, 12, 7, battery.percent / 100)
        canvas.fill(x + 12, 2, 1, 3)
    return x
