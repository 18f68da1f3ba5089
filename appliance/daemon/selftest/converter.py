"""The checks that only listen: the converter, its timing, and what reaches it in a quiet room."""

import numpy as np
from numpy.typing import NDArray

from appliance.constants import SOUND_RATE_HZ
from appliance.daemon.selftest.board_under_test import (
    FULL_SCALE_V,
    WIDEST_INPUT,
    BoardUnderTest,
    CheckFailed,
    CheckSkipped,
)
from appliance.devices.adc import CHIPS, SOUND
from appliance.dsp.arrays import Floats

_MAX_BIAS = 0.12  # 0.2 V, which allows for the resistors' tolerance and the amplifiers' offsets
# A well-set chestpiece peaks near -12 dB, and a faint murmur is 30 dB under that.
_MAX_NOISE_DB, _MAX_HUM_DB = -45.0, -45.0
_HUM_HARMONICS, _HUM_WIDTH_HZ = 5, 1.6
_OCTAVES_HZ = 31.25 * 2 ** np.arange(7)
_SLOWEST_SCLK_HZ = 800_000 * 0.98  # the ADC122S021's slowest allowed clock, less 2% for the measurement's error
_MAX_WAIT_S = 0.002


def answers(tested: BoardUnderTest) -> str:
    """Checks that the converter sends samples."""
    tested.listen(WIDEST_INPUT, 1.0)  # long enough for a line that is stuck low to be told from a knock
    return f"The {tested.config.adc.chip.upper()} answers."


def sample_rate(tested: BoardUnderTest) -> str:
    """Checks that the SPI clock is fast enough, and that the sampler is not kept waiting."""
    tested.needs_converter()
    timebase, adc = tested.receiver.stream.timebase, tested.config.adc
    marked = timebase.marked
    tested.listen(WIDEST_INPUT, 1.0)
    chip, conversions_hz = CHIPS.get(adc.chip), 1 / timebase.pace.period_s
    rate_hz = conversions_hz * (chip.pattern.count(SOUND) / len(chip.pattern) if chip else 1)
    jitter_s = timebase.pace.jitter_s()
    pause_s = float(np.median(list(timebase.pauses_s)))
    found = (
        f"{rate_hz:.0f} samples a second, with {1e6 * jitter_s:.0f} us of jitter between blocks. "
        f"The bus pauses for {1e6 * pause_s:.0f} us after each transfer."
    )
    is_sclk_too_slow = chip and chip.pipelined and 16 * conversions_hz < _SLOWEST_SCLK_HZ  # 16 clocks a conversion
    if round(rate_hz) < SOUND_RATE_HZ or is_sclk_too_slow:
        raise CheckFailed(f"The SPI clock is slow: {found} Pin core_freq and core_freq_min in config.txt.")
    if timebase.marked > marked or max(jitter_s, pause_s) > _MAX_WAIT_S:
        raise CheckFailed(f"The sampler is kept waiting: {found} Run it as the service, which has real-time priority.")
    return found


def bias(tested: BoardUnderTest) -> str:
    """Checks that the input sits at half of the supply voltage."""
    tested.needs_converter()
    if tested.config.adc.chip == "alsa":
        raise CheckSkipped("A sound card has no bias to check.")
    level = float(tested.quiet.mean())
    found = f"The input rests at {FULL_SCALE_V * (1 + level):.2f} V."
    if abs(level) > _MAX_BIAS:
        raise CheckFailed(
            f"{found} It should be {FULL_SCALE_V} V. Check the mid-supply divider (VMID) and the wire to the ADC's IN1."
        )
    return found


def noise(tested: BoardUnderTest) -> str:
    """Checks the level of the noise without the mains hum, and that the microphone is not dead."""
    tested.needs_converter()
    power = _spectrum(tested.quiet)
    for mains_hz in (50, 60):
        power[_near_harmonics(len(power), mains_hz)] = 0
    level_db = _decibels(power.sum())
    hz = np.linspace(0, SOUND_RATE_HZ / 2, len(power))
    octaves = (_decibels(power[(hz > centre / 2**0.5) & (hz <= centre * 2**0.5)].sum()) for centre in _OCTAVES_HZ)
    line = int(power.argmax())
    found = (
        f"{level_db:.0f} dB of full scale. In octaves from {_OCTAVES_HZ[0]:.0f} to {_OCTAVES_HZ[-1]:.0f} Hz: "
        f"{', '.join(f'{octave_db:.0f}' for octave_db in octaves)}. Its highest line, hum apart, is "
        f"{_decibels(power[max(line - 2, 0) : line + 3].sum()):.0f} dB at {hz[line]:.1f} Hz."
    )
    if tested.receiver.stream.silent or not np.ptp(tested.quiet):
        raise CheckFailed("The reading never changes. Check the microphone and the preamplifier's supply.")
    if level_db > _MAX_NOISE_DB:
        raise CheckFailed(f"Too noisy: {found} Test in a quiet room, lower the gain, and check the analog supply.")
    return found


def hum(tested: BoardUnderTest) -> str:
    """Checks the level of 50 Hz or 60 Hz hum, with its harmonics, above the noise floor."""
    tested.needs_converter()
    power = _spectrum(tested.quiet)
    lines = {}
    for mains_hz in (50, 60):
        near = _near_harmonics(len(power), mains_hz)
        noise_floor = np.median(power[: near.nonzero()[0][-1]])
        lines[mains_hz] = power[near].sum() - near.sum() * noise_floor
    mains_hz = max(lines, key=lines.__getitem__)
    level_db = _decibels(lines[mains_hz])
    if level_db > _MAX_HUM_DB:
        raise CheckFailed(
            f"{mains_hz} Hz hum at {level_db:.0f} dB. Check the microphone cable's shield and the ground wire."
        )
    return f"{level_db:.0f} dB of full scale."


def _spectrum(sound: Floats) -> Floats:
    """The power spectrum, scaled so that a full-scale sine sums to 1."""
    window = np.hanning(len(sound))
    power: Floats = 4 * np.abs(np.fft.rfft((sound - sound.mean()) * window)) ** 2 / (len(sound) * (window @ window))
    return power


def _near_harmonics(bins: int, mains_hz: int) -> NDArray[np.bool_]:
    """Which bins of a spectrum belong to the first harmonics of the mains frequency."""
    harmonic = np.linspace(0, SOUND_RATE_HZ / 2, bins) / mains_hz
    near: NDArray[np.bool_] = np.abs(harmonic - np.rint(harmonic).clip(1, _HUM_HARMONICS)) * mains_hz < _HUM_WIDTH_HZ
    return near


def _decibels(power: float) -> float:
    return float(10 * np.log10(max(power, 1e-12)))
