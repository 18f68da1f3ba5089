import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.dsp.history import KEPT_S, OVERRUN, History
from appliance.dsp.pace import BusPace
from appliance.dsp.timebase import Burst, Chunk, StreamGap, TimeBase
from tests.tones import pitch_and_purity

DELAY_S = 0.003


class BusRig:
    """Feeds a time base with two alternating channels. As on a real bus, transfers start promptly and end late."""

    def __init__(self, sound, ecg=np.zeros_like, cost_s=80e-6, lateness_s=20e-6, pause_s=60e-6):
        self.sound, self.ecg, self.cost_s, self.lateness_s = sound, ecg, cost_s, lateness_s
        self.now_s, self.period_s, self.pause_s, self.bursts = 0.0, 16e-6, pause_s, 0
        self.rng = np.random.default_rng(1)
        self.timebase, self.history = TimeBase(), History()

    def run(self, seconds):
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            counts, spans, times = (960,) if self.bursts % 4 else (80, 960), [], []
            for count in counts:
                times.append(self.now_s + self.period_s * np.arange(count))
                end_s = self.now_s + count * self.period_s + self.cost_s + self.rng.exponential(self.lateness_s)
                spans.append((1000 + self.now_s, end_s - self.now_s, count))
                self.now_s = end_s + self.pause_s
            times_s, at = np.concatenate(times), np.arange(sum(counts))
            values = self.sound(times_s[1::2]) + 1j * self.ecg(times_s[::2])
            self.keep(self.timebase.feed(Burst(spans, at[1::2], values, lead=1)))
            self.bursts += 1
        return self

    def keep(self, chunks):
        for chunk in chunks:
            assert chunk.start == self.history.end
            assert len(chunk.sound) == 8 * len(chunk.ecg) <= 8000
            self.history.append(chunk)

    def since(self, from_s):
        return self.history.read(round(from_s * 1000) * 8, self.history.end)

    def error(self, from_s):
        chunk = self.since(from_s)
        return chunk.sound - self.sound(np.arange(chunk.start, chunk.stop) / 8000 - DELAY_S + 16e-6)


def sine(hz):
    return lambda time_s: 0.5 * np.sin(2 * np.pi * hz * time_s)


@pytest.mark.parametrize(("hz", "purity_db"), [(100, 50), (500, 36)])
def test_a_tone_keeps_its_pitch_and_purity(hz, purity_db):
    pitch_hz, above_db = pitch_and_purity(BusRig(sine(hz)).run(3).since(0.5).sound)
    assert pitch_hz == pytest.approx(hz, rel=1e-4)
    assert above_db > purity_db


def test_a_large_fixed_cost_of_each_call_does_not_distort_a_tone():
    assert pitch_and_purity(BusRig(sine(100), cost_s=400e-6).run(3).since(0.5).sound)[1] > 48


def test_a_busy_machine_that_wakes_the_sampler_late_does_not_distort_a_tone():
    assert pitch_and_purity(BusRig(sine(100), lateness_s=400e-6).run(3).since(0.5).sound)[1] > 35


def test_a_busy_machine_that_holds_up_a_third_of_the_long_transfers_is_not_taken_for_an_uneven_bus():
    rng, pace, period_s = np.random.default_rng(0), BusPace(), 35e-6
    errors = []
    for _ in range(200):
        late_s = rng.uniform(0, 10e-6, 2) + np.array([0, (rng.random() < 1 / 3) * rng.uniform(0, 1e-3)])
        transfers = [(0.0, count * period_s + 80e-6 + late, count) for count, late in zip((8, 32), late_s, strict=True)]
        errors.append(pace.periods_s(transfers)[-1] / period_s - 1)
    assert np.abs(errors[32:]).max() < 0.01


@pytest.mark.parametrize("share", [0.625, 1.6])
def test_a_change_of_the_spi_clock_is_followed_within_a_fifth_of_a_second(share):
    bus = BusRig(sine(100)).run(1)
    bus.period_s /= share
    assert np.abs(bus.run(1.5).error(1.2)).max() < 0.03


@pytest.mark.parametrize("hz", [4100, 5000, 7900, 12000])
def test_what_8_khz_cannot_hold_does_not_alias(hz):
    bus = BusRig(sine(hz), cost_s=0, lateness_s=0, pause_s=0).run(1)
    alias = bus.since(0.2).sound @ np.exp(2j * np.pi * hz * np.arange(len(bus.since(0.2).sound)) / 8000)
    assert 2 * abs(alias) / len(bus.since(0.2).sound) < 0.5e-3  # 60 dB down


def test_the_widest_band_passes_whole():
    assert BusRig(sine(2400)).run(1).since(0.2).sound.std() == pytest.approx(0.5 / np.sqrt(2), rel=0.04)


def heard_at_once(hz):
    bus = BusRig(sine(hz), cost_s=0, lateness_s=0, pause_s=0)
    heard = np.concatenate([bus.run(0.03).timebase.prompt() for _ in range(20)])
    assert len(heard) == bus.history.end
    return heard


@pytest.mark.parametrize("hz", [100, 600])
def test_the_listener_gets_the_same_wave_after_a_quarter_of_a_millisecond(hz):
    heard = heard_at_once(hz)
    assert np.median(np.abs(heard - sine(hz)(np.arange(len(heard)) / 8000 - 0.00022 + 16e-6))) < 0.012


@pytest.mark.parametrize(("hz", "height"), [(2400, 0.5), (4500, 0), (7900, 0)])
def test_the_listener_gets_the_whole_widest_band_and_no_alias(hz, height):
    envelope = np.sqrt(2 * np.mean(heard_at_once(hz)[:4000].reshape(-1, 20) ** 2, axis=1))
    assert np.median(envelope) == pytest.approx(height, abs=0.012 if height else 0.004)


def test_a_short_gap_is_bridged_and_counted():
    bus = BusRig(sine(100)).run(1)
    bus.now_s += 0.006
    assert np.abs(bus.run(1).error(0.5)).max() < 0.03
    assert bus.timebase.bridged == 1
    assert bus.timebase.marked == 0
    assert bus.since(0).gaps == ()


@pytest.mark.parametrize("gap_s", [0.02, 0.3, 7.0])
def test_a_long_gap_is_marked_and_shifts_nothing(gap_s):
    bus = BusRig(sine(100)).run(1)
    began_s = bus.now_s
    bus.now_s += gap_s
    (gap,) = bus.run(1).since(0).gaps
    assert (gap.start / 8000, gap.stop / 8000) == pytest.approx((began_s, began_s + gap_s), abs=DELAY_S + 0.001)
    assert np.abs(bus.error(began_s + gap_s + 0.01)).max() < 0.02
    assert bus.timebase.marked == 1


def test_an_outage_is_one_gap_with_its_cause_and_holds_no_sound():
    bus = BusRig(lambda time_s: 0.1 + sine(100)(time_s)).run(1)
    for _ in range(20):
        bus.now_s += 0.1
        bus.keep(bus.timebase.coast(1000 + bus.now_s, "unplugged"))
    assert bus.history.end / 8000 == pytest.approx(bus.now_s, abs=0.002)
    assert np.ptp(bus.since(1.1).sound) < 0.05
    gaps = bus.run(1).since(0).gaps
    assert {gap.cause for gap in gaps} == {"unplugged"}
    assert sum(gap.stop - gap.start for gap in gaps) / 8000 == pytest.approx(2.0, abs=0.002)
    assert bus.timebase.marked == 1


def test_the_ecg_is_aligned_with_the_sound():
    def pulse(time_s):
        return np.exp(-(((time_s - 0.5007) / 0.004) ** 2))

    chunk = BusRig(pulse, pulse).run(1).since(0)
    sound_s = np.average(np.arange(len(chunk.sound)), weights=chunk.sound) / 8000
    assert np.average(np.arange(len(chunk.ecg)), weights=chunk.ecg) / 1000 == pytest.approx(sound_s, abs=5e-5)


@given(st.lists(st.integers(1, 1000), min_size=1, max_size=30))
def test_the_history_gives_back_what_it_was_given_however_that_was_cut(lengths_ms):
    history = History()
    start = history.end = 8 * (KEPT_S * 1000 - 1500)  # so that the ring wraps
    for length in lengths_ms:
        positions = history.end + np.arange(8 * length, dtype=float)
        history.append(Chunk(history.end, positions, positions[::8]))
    chunk = history.read(start, history.end)
    assert np.array_equal(chunk.sound, np.arange(start, history.end))
    assert np.array_equal(chunk.ecg, np.arange(start, history.end, 8))


def test_a_reader_that_falls_too_far_behind_finds_a_gap():
    history = History()
    for second in range(KEPT_S + 2):
        history.append(Chunk(8000 * second, np.ones(8000), np.ones(1000)))
    chunk = history.read(8000, 32000)
    assert len(chunk.sound) == 24000
    assert len(chunk.ecg) == 3000
    assert chunk.gaps == (StreamGap(8000, 16000, OVERRUN),)
