"""Simulates the board's circuit in ngspice. `python -m hw.simulation` prints the tables of docs/board.md."""

import itertools
from collections.abc import Iterator
from functools import cache

import numpy as np

from appliance.constants import BAND_CUTOFFS_HZ
from appliance.dsp.arrays import Floats
from hw import patient_current, spice

INHIBITED = -1
WIDEST_BAND = 4
TRIMMER_OHM = {"least": 1.0, "half": 100e3, "most": 200e3}
CAPSULE_A_PER_PA = 10 ** (-44 / 20) / 2200  # the capsule's sensitivity, which is given into 2.2k
_TOLERANCE = {"R": 0.01, "C": 0.05}
_PWM_PEAK_V = 1.65  # from rail to rail


def analog(
    analysis: str,
    vectors: str,
    *,
    select: int = WIDEST_BAND,
    loop: int = 0,
    trimmer: str = "half",
    offsets: int = 0,
    mic: str = "0",
    dac: str = "1.65",
    supply: str = "5.06",
) -> Floats:
    """Run an analysis of the analog path. `mic`, `dac` and `supply` are source values in SPICE's syntax."""
    deck = (
        f".param loop={loop} trimmer={TRIMMER_OHM[trimmer]} offsets={offsets}\n"
        f"V5v boost 0 {supply}\nImic mic 0 {mic}\nVdac dac 0 {dac}\nVselect select 0 {select}"
    )
    return spice.run("board.inc", deck, analysis, vectors)


@cache
def cutoffs_hz() -> Floats:
    """For each band, a row of the nominal cut-off and the lowest and highest within the parts' tolerances."""
    values = spice.values("board.inc")
    bands = [
        [f"R{20 + 2 * n}", f"R{21 + 2 * n}", f"C{20 + 3 * n}", f"C{21 + 3 * n}", f"C{22 + 3 * n}"] for n in range(5)
    ]
    corners = [(0,) * 5, *itertools.product((-1, 1), repeat=5)]
    steps = [
        "".join(
            f"alter {part} {values[part] * (1 + sign * _TOLERANCE[part[0]])}\n"
            for parts in bands
            for part, sign in zip(parts, signs, strict=True)
        )
        + "ac dec 100 80 3200"
        for signs in corners
    ]
    vectors = " ".join(f"db(v(sound)/v(y{n}))" for n in range(5))
    hz, *losses_db = analog("\n\n".join(steps), vectors, loop=1, dac="1.65 ac 1").reshape(6, len(corners), -1)
    found = np.array([[np.interp(3.0103, loss_db, hz[0]) for loss_db in band] for band in losses_db])
    return np.column_stack((found[:, 0], found.min(axis=1), found.max(axis=1)))


@cache
def volts_per_pa(trimmer: str) -> float:
    """The voltage at the converter for a pressure of 1 Pa at 300 Hz."""
    return float(analog("ac lin 1 300 300", "mag(v(in1))", trimmer=trimmer, mic="ac 1")[1]) * CAPSULE_A_PER_PA


@cache
def noise_db_spl(trimmer: str) -> float:
    """The circuit's noise from 20 to 2000 Hz as an equivalent sound level, without the capsule and converter."""
    analysis = "noise v(in1) Imic dec 30 20 2000\nsetplot previous"
    hz, density = analog(analysis, "onoise_spectrum", trimmer=trimmer, mic="ac 1")
    volts = np.sqrt(np.sum(np.diff(hz) * (density[1:] ** 2 + density[:-1] ** 2) / 2))
    return float(20 * np.log10(volts / volts_per_pa(trimmer) / 20e-6))


@cache
def ripple_db(trimmer: str) -> float:
    """The highest gain from ripple on the 5 V to the reading, from 20 to 2000 Hz.

    It allows for the reference's ripple.
    """
    _, level_db = analog("ac dec 20 20 2000", "db(v(in1)-v(3v3a)/2)", trimmer=trimmer, supply="5.06 ac 1")
    return float(level_db.max())


@cache
def hand_swing(trimmer: str) -> float:
    """The largest swing of any stage under a hand's pressure (20 Pa at 2 Hz), where 1 reaches a rail."""
    pressure = f"sin(0 {20 * CAPSULE_A_PER_PA} 2)"
    _, middle, *stages = analog("tran 2m 1.5", "v(vmid) v(pre) v(gain) v(in1)", trimmer=trimmer, mic=pressure)
    return float(np.abs(stages / middle - 1).max())


def switch(press: str, halt: str = "0", *, cell_v: float = 3.7, threshold_v: float = 1.1, seconds: int = 8) -> Floats:
    """Simulate the power switch. Returns rows of the times, whether the booster runs, and its enable voltage."""
    deck = f".param cell={cell_v} threshold={threshold_v}\nVpress press 0 {press}\nVhalt halt 0 {halt}"
    times_s, volts, enable_v = spice.run("switch.inc", deck, f"tran 5m {seconds} uic", "v(5v) v(enable)")
    return np.array([times_s, volts > 4.8, enable_v])


@cache
def held_s(cell_v: float, threshold_v: float) -> tuple[float, float]:
    """How long the button must be held to switch on, and to force the power off."""
    times_s, on, _ = switch("1", cell_v=cell_v, threshold_v=threshold_v, seconds=30)
    return times_s[on > 0][0], times_s[on > 0][-1]


def sound_volts(hz: float) -> Floats:
    """The rms volts at the headphones and the speaker, for a PWM that swings from rail to rail."""
    source, analysis = f"Vpwm pwm 0 0 ac {_PWM_PEAK_V / 2**0.5}", f"ac lin 1 {hz} {hz}"
    _, headphones_v = spice.run("sound.inc", f".param headphones=1\n{source}", analysis, "mag(v(tip))")
    _, speaker_v = spice.run("sound.inc", f".param headphones=0\n{source}", analysis, "mag(v(speaker))")
    return np.array([headphones_v, speaker_v])


def speaker_distortion(hz: float, changes: str = "") -> float:
    """The harmonic distortion of the loudest tone while U15 is shut down. `changes` are extra SPICE commands."""
    deck = f".param headphones=0\nVpwm pwm 0 sin(0 {_PWM_PEAK_V} {hz})"
    times_s, volts = spice.run("sound.inc", deck, f"{changes}\ntran {0.002 / hz} {40 / hz}".lstrip(), "v(speaker)")
    last_cycle = np.interp(np.linspace(39, 40, 256, endpoint=False) / hz, times_s, volts)
    tone, *harmonics = np.abs(np.fft.rfft(last_cycle))[1:]
    return float(np.linalg.norm(harmonics) / tone)


def table_rows() -> Iterator[str]:
    for (band_hz, published_hz), (nominal, low, high) in zip(BAND_CUTOFFS_HZ.items(), cutoffs_hz(), strict=True):
        yield f"| {band_hz} Hz | {published_hz:g} Hz | {nominal:.0f} Hz | {low:.0f} to {high:.0f} Hz |"
    for name, figure in {
        "Sound that fills the converter": lambda trimmer: f"{1.65 / volts_per_pa(trimmer):.1f} Pa",
        "Noise, 20 to 2000 Hz": lambda trimmer: f"{noise_db_spl(trimmer):.0f} dB SPL",
        "Ripple from the 5 V to the reading": lambda trimmer: f"{ripple_db(trimmer):.0f} dB",
        "Swing under a hand's pressure": lambda trimmer: f"{hand_swing(trimmer):.0%}",
    }.items():
        yield f"| {name} | {' | '.join(map(figure, TRIMMER_OHM))} |"
    for cell_v, threshold_v in ((4.5, 0.8), (3.7, 1.1), (3.2, 1.5)):
        on_s, off_s = held_s(cell_v, threshold_v)
        yield f"| {cell_v} V | {threshold_v} V | {on_s:.1f} s | {off_s:.0f} s |"
    for hz in (20, 200, 2000):
        headphones_v, speaker_v = sound_volts(hz)
        yield f"| {hz} Hz | {headphones_v:.2f} V | {speaker_v**2 / 8:.1f} W | {speaker_distortion(hz):.1%} |"
    for condition, current_ua in patient_current.most_ua().items():
        yield f"| {condition} | {current_ua:.0f} µA |"


if __name__ == "__main__":
    print("\n".join(table_rows()))
