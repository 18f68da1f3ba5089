"""The checks that play the DAC into the converter: the five bands, the round trip of levels, and a generated heart."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from appliance.constants import BAND_CUTOFFS_HZ, BANDS_HZ, COUPLING_HZ, SOUND_RATE_HZ
from appliance.daemon.selftest.board_under_test import (
    FULL_SCALE_V,
    WIDEST_INPUT,
    BoardUnderTest,
    CheckFailed,
    CheckSkipped,
)
from appliance.devices.adc import CHIPS
from appliance.devices.dac import BITS
from appliance.dsp.arrays import Floats
from appliance.generator.heart import generate

_DIRECT = len(BANDS_HZ)  # the 4051's input Y5, which is wired straight to the DAC
_NOTHING = _DIRECT + 1  # stands for Y6, Y7 or any other input that carries no signal
_CUTOFFS_HZ = np.array(list(BAND_CUTOFFS_HZ.values()))
_SWEEP_S, _SWEEP_LEVEL = 0.8, 0.5
_SWEEP_FADE = 80  # samples at each end
_EDGES_HZ = np.geomspace(40, 2000, 25)  # the edges of the frequency ranges in which the gain is measured
_TRIED_HZ = np.geomspace(40, 16000, 600)  # the candidates when a cut-off is fitted
_PULSE_S, _PULSE_EDGES_HZ = 0.15, np.array([2.0, 6.0])  # only the direct input passes such low frequencies
_MIN_GAIN = 0.1  # the least gain that counts as a connection
_CUTOFF_TOLERANCE = 0.15  # allows for 10% capacitors, and for the measurement's error
_GAIN_TOLERANCE = 0.05
_STEP_S = 0.06  # how long each level of the round trip is held
# The allowed error of the round trip once gain and offset are removed, in steps of the coarser converter. A converter
# with more than 10 bits counts as having 10.
_ROUND_TRIP_STEPS, _ROUND_TRIP_MAX_BITS = 3, 10
_HEART_BPM, _HEART_S = 72, 8


def bands(tested: BoardUnderTest) -> str:
    """Sweeps each input of the band switch, and checks its select lines and each filter's cut-off."""
    _needs_dac(tested)
    if problem := tested.inbox.problems.get("band switch"):
        raise CheckFailed(problem)
    if not tested.front.bands:
        raise CheckSkipped("There is no band switch to drive.")
    sweep = _sweep()
    echoes = [tested.echo(number, sweep) for number in range(_DIRECT + 1)]
    gains = [_gains(echo, sweep, _EDGES_HZ) for echo in echoes]
    found = [_identify_input(echo, sweep) for echo in echoes]
    if set(found) == {_NOTHING}:
        raise CheckFailed("The DAC is not heard on any input. Check its CS (GPIO 5) and the 4051's inhibit line.")
    if found == [_NOTHING] * _DIRECT + [_DIRECT]:
        if tested.config.is_printed_board:
            raise CheckFailed("The DAC does not reach the filters. Check the switch that TEST_LOOP drives.")
        raise CheckSkipped("The DAC is not looped back. Move JP1 to 2-3 (TEST) to measure the bands.")
    _check_select_lines(found, tested)
    # The direct input shows the response of the DAC and the converter alone, which is divided out if it was heard.
    reference = gains[_DIRECT] if found[_DIRECT] == _DIRECT else 1.0
    cutoffs_hz = [_cutoff_hz(gain / reference) for gain in gains[:_DIRECT]]
    for band_hz, heard, cutoff_hz, right_hz in zip(BANDS_HZ, found, cutoffs_hz, _CUTOFFS_HZ, strict=False):
        if heard == _NOTHING:
            raise CheckFailed(
                f"Nothing comes through the {band_hz} Hz band. Check its amplifier and its wire to the 4051."
            )
        if abs(cutoff_hz / right_hz - 1) > _CUTOFF_TOLERANCE:
            raise CheckFailed(
                f"The {band_hz} Hz band cuts off at {cutoff_hz:.0f} Hz, not {right_hz:.0f}. Check its capacitors."
            )
    return f"Cut-offs at {', '.join(f'{hz:.0f}' for hz in cutoffs_hz)} Hz."


def round_trip(tested: BoardUnderTest) -> str:
    """Sends steady levels from the DAC straight to the converter, and checks that they come back in proportion."""
    _needs_dac(tested)
    if not tested.front.bands or tested.results["bands"].outcome == "failed":
        raise CheckSkipped("The band switch must work first.")
    dac_bits = BITS[tested.config.dac.chip]
    # The levels are mid-scale plus and minus each bit in turn, so a dead bit shows as one wrong level.
    weights = 0.5 ** np.arange(1, dac_bits)
    levels = np.concatenate(([0.75, -0.75], weights, -weights, [0.75]))
    step = round(_STEP_S * SOUND_RATE_HZ)
    sent = np.repeat(levels, step)
    heard = tested.echo(_DIRECT, sent)
    size = len(heard) + len(sent)
    correlation = np.fft.irfft(np.fft.rfft(heard - heard.mean(), size) * np.fft.rfft(sent, size).conj(), size)
    lag = int(correlation[: len(heard) - len(sent) + 1].argmax())
    middle_thirds = heard[lag : lag + len(sent)].reshape(-1, step)[:, step // 3 : -step // 3]
    returned = np.median(middle_thirds, axis=1)
    gain, offset = np.polyfit(levels, returned, 1)
    error = float(np.abs(returned - gain * levels - offset).max())
    error_mv = 1000 * FULL_SCALE_V * error
    found = f"{len(levels)} levels came back within {error_mv:.1f} mV of a line, with a gain of {gain:.3f}."
    bits = min(dac_bits, CHIPS[tested.config.adc.chip].bits, _ROUND_TRIP_MAX_BITS)
    if abs(gain - 1) > _GAIN_TOLERANCE or error > _ROUND_TRIP_STEPS * 2 ** (1 - bits):
        raise CheckFailed(f"{found} Check dac.chip, the DAC's reference, and a ladder's resistors.")
    return found


def heart(tested: BoardUnderTest) -> str:
    """Plays a generated heart through the filters, and checks that the analysis finds its rate."""
    from appliance.analysis.analyzer import analyze  # the daemon's main process has no other use for the model

    _needs_dac(tested)
    if tested.front.bands:
        tested.needs("bands", "The bands must be looped back and work first.")
    made = generate("normal", bpm=_HEART_BPM, seconds=_HEART_S, rate_hz=SOUND_RATE_HZ)
    findings = analyze(tested.echo(WIDEST_INPUT, made.sound * _SWEEP_LEVEL), SOUND_RATE_HZ)
    if findings.heart_rate_bpm is None:
        raise CheckFailed(
            f"A heart played by the DAC got no rate ({findings.reason}). Check that the DAC is looped back."
        )
    found = f"A heart of {made.bpm:.0f} a minute read back as {findings.heart_rate_bpm:.1f}."
    if abs(findings.heart_rate_bpm - made.bpm) > 1:
        raise CheckFailed(f"{found} Look at the noise and the sample rate.")
    return found


def _needs_dac(tested: BoardUnderTest) -> None:
    tested.needs_converter()
    if tested.config.dac.chip == "none" or tested.config.adc.chip == "alsa":
        raise CheckSkipped("This needs the test DAC (dac.chip), looped back to an SPI converter.")


def _sweep() -> Floats:
    """The test signal: a pulse, and then a logarithmic sweep that goes a little past both ends of `_EDGES_HZ`."""
    count = round(_SWEEP_S * SOUND_RATE_HZ)
    phase = 2 * np.pi * np.cumsum(np.geomspace(0.6 * _EDGES_HZ[0], 1.15 * _EDGES_HZ[-1], count)) / SOUND_RATE_HZ
    fade = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / _SWEEP_FADE, 1)
    sweep = _SWEEP_LEVEL * np.sin(phase) * fade
    return np.concatenate((np.full(round(_PULSE_S * SOUND_RATE_HZ), _SWEEP_LEVEL), sweep))


def _gains(heard: Floats, sweep: Floats, edges_hz: Floats) -> Floats:
    """The gain in each frequency range between `edges_hz`. Energies are compared, so the delay does not matter."""
    edges = np.rint(edges_hz * len(heard) / SOUND_RATE_HZ).astype(int)
    back, sent = (np.abs(np.fft.rfft(signal - signal.mean(), len(heard))) ** 2 for signal in (heard, sweep))
    gain: Floats = np.sqrt(np.add.reduceat(back, edges)[:-1] / np.add.reduceat(sent, edges)[:-1])
    return gain


def _cutoff_hz(gain: Floats) -> float:
    """Fits a second-order Butterworth low-pass and the coupling high-pass to `gain`, and returns the cut-off."""
    hz = np.sqrt(_EDGES_HZ[1:] * _EDGES_HZ[:-1])
    shapes = ((1 + (hz / _TRIED_HZ[:, None]) ** 4) * (1 + (COUPLING_HZ / hz) ** 2)) ** -0.5
    explained = (shapes @ gain) ** 2 / (shapes**2).sum(axis=1)
    return float(_TRIED_HZ[explained.argmax()])


def _identify_input(echo: Floats, sweep: Floats) -> int:
    """Returns the number of the 4051's input whose response is most like this echo, or `_NOTHING`."""
    gain = _gains(echo, sweep, _EDGES_HZ)
    if (passband_gain := np.median(gain[:6])) < _MIN_GAIN:
        return _NOTHING
    if _gains(echo, sweep, _PULSE_EDGES_HZ)[0] > passband_gain / 2:
        return _DIRECT
    return int(np.abs(np.log(_CUTOFFS_HZ / _cutoff_hz(gain))).argmin())


def _check_select_lines(found: Sequence[int], tested: BoardUnderTest) -> None:
    """Looks for swapped or stuck select lines. `found[n]` is the input that answered when n was selected."""
    pins = tested.config.pins
    names = [f"S{line} (GPIO {pin})" for line, pin in enumerate((pins.band_s0, pins.band_s1, pins.band_s2))]
    numbers = np.arange(len(found))
    for order in itertools.permutations(range(3)):
        moved = [name for line, name in enumerate(names) if order[line] != line]
        chosen = sum((numbers >> source & 1) << line for line, source in enumerate(order))
        if moved and _explains(chosen, found):
            raise CheckFailed(f"The 4051's select lines {' and '.join(moved)} are swapped.")
    for line, name in enumerate(names):
        for level, chosen in (("low", numbers & ~(1 << line)), ("high", numbers | 1 << line)):
            if _explains(chosen, found):
                raise CheckFailed(f"The 4051's select line {name} is stuck {level}. Check its wire.")
    if len(set(found)) == 1:
        raise CheckFailed("Every band sounds the same. Check the 4051's three select lines.")


def _explains(chosen: Any, found: Sequence[int]) -> bool:
    """Whether a fault that selects the inputs `chosen` would give the responses that were `found`."""
    return bool((np.minimum(chosen, _NOTHING) == found).all())
