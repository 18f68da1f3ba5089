import csv
import tracemalloc

import numpy as np
import pytest
import soundfile as sf
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.ecg.complexes import EcgTracker
from appliance.analysis.ecg.front_end import WORK_RATE_HZ, EcgFilter
from appliance.analysis.heart.pulse import ecg_pulse
from appliance.analysis.model import trained
from appliance.generator.heart import generate
from appliance.generator.noise import band_noise
from tests.analysis import signals

RATE = 1000
TIME = np.arange(16 * RATE) / RATE


def track(ecg, rate_hz=RATE):
    tracker = EcgTracker(trained().ecg, rate_hz)
    return np.concatenate([tracker.feed(ecg), tracker.latest])


def bumps(times_s, height, width_s, time=TIME):
    return signals.bumps(times_s, height, width_s, time)


def plain_ecg(r_s, t_height=0.3, t_width_s=0.04, t_lag_s=0.26, time=TIME):
    qrs = bumps(r_s, 1, 0.01, time) + bumps(r_s + 0.025, -0.2, 0.008, time)
    return bumps(r_s - 0.15, 0.12, 0.02, time) + qrs + bumps(r_s + t_lag_s, t_height, t_width_s, time)


def assert_beats_at(beats, true_s, within_s=0.015):
    assert beats["qrs_s"].tolist() == pytest.approx(list(true_s), abs=within_s)


R_S = np.arange(0.5, 15.6, 0.8)


@pytest.mark.parametrize("case", ["normal", "atrial-fibrillation"])
@pytest.mark.parametrize("bpm", [30, 50, 72, 120, 170, 220])
def test_every_beat_is_found_with_its_onset(case, bpm):
    heart, tracker = generate(case, bpm=bpm, seconds=16, rate_hz=RATE, seed=bpm), EcgTracker(trained().ecg, RATE)
    onsets_s = np.concatenate([tracker.feed(heart.ecg), tracker.latest])["qrs_s"] - tracker.onset_lead_s()
    inside = (onsets_s > heart.qrs_s[0] + 0.1) & (onsets_s < heart.qrs_s[-1] - 0.1)
    assert onsets_s[inside] == pytest.approx(heart.qrs_s[1:-1], abs=0.02)


@pytest.mark.parametrize("rate_hz", [100, 128, 250, 360, 500, 2019, 8000, 44100])
def test_any_sample_rate_gives_the_same_beats(rate_hz):
    time = np.arange(8 * rate_hz) / rate_hz
    assert_beats_at(track(plain_ecg(R_S[:9], time=time), rate_hz), R_S[:9], 0.008)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-4, 0.5), (-3000, 20000)])
def test_polarity_gain_and_offset_change_nothing(gain, offset):
    assert_beats_at(track(gain * plain_ecg(R_S) + offset), R_S, 0.008)


@pytest.mark.parametrize("lag_s", [0.2, 0.3, 0.4])
@pytest.mark.parametrize(("height", "width_s"), [(1, 0.025), (1.5, 0.03), (-2, 0.035), (3, 0.045)])
def test_a_tall_t_wave_is_never_a_beat(height, width_s, lag_s):
    assert_beats_at(track(plain_ecg(R_S, height, width_s, lag_s)), R_S)


@pytest.mark.parametrize("mains_hz", [49.8, 50, 60, 60.2])
def test_hum_and_a_wandering_baseline_hide_no_beat(mains_hz):
    hum = 3 * np.sin(2 * np.pi * mains_hz * TIME) + 0.5 * np.sin(4 * np.pi * mains_hz * TIME)
    assert_beats_at(track(plain_ecg(R_S) + hum + 2 * np.sin(2 * np.pi * 0.3 * TIME)), R_S, 0.025)


def test_muscle_noise_hides_no_beat():
    noise = 0.15 * band_noise(np.random.default_rng(0), len(TIME), RATE, 10, 150, 12)
    assert_beats_at(track(plain_ecg(R_S) + noise), R_S)


def test_wide_complexes_are_beats():
    assert_beats_at(track(bumps(R_S, 1, 0.028) + bumps(R_S + 0.3, -0.5, 0.055)), R_S)


@pytest.mark.parametrize("every", [2, 4])
def test_ectopic_beats_of_another_shape_are_not_skipped(every):
    early = np.arange(len(R_S)) % every == 1
    odd_s = R_S[early] - 0.25
    ecg = plain_ecg(R_S[~early]) + bumps(odd_s, -1.8, 0.02) + bumps(odd_s + 0.26, 0.6, 0.05)
    assert_beats_at(track(ecg), np.sort(np.concatenate((R_S[~early], odd_s))), 0.03)


def test_no_beat_is_invented_in_a_pause():
    r_s = np.delete(R_S, [5, 11, 12])
    noise = np.random.default_rng(0).normal(0, 0.05, len(TIME))
    assert_beats_at(track(plain_ecg(r_s) + bumps(R_S - 0.15, 0.1, 0.02) + noise), r_s)


def test_missing_and_wild_samples_lose_no_beat():
    ecg = plain_ecg(R_S)
    ecg[:40] = ecg[4100:4200] = np.nan
    ecg[1000::1600] = 50
    assert_beats_at(track(ecg), R_S)


OPEN_INPUTS = {
    "flat": lambda rng: np.zeros(len(TIME)),
    "missing": lambda rng: np.full(len(TIME), np.nan),
    "railed": lambda rng: np.ones(len(TIME)),
    "rail to rail": lambda rng: np.sign(np.sin(2 * np.pi * 0.6 * TIME)),
    "hum": lambda rng: np.sin(2 * np.pi * 50.1 * TIME),
    "clipped hum": lambda rng: np.clip(5 * np.sin(2 * np.pi * 59.9 * TIME), -1, 1),
    "last bit": lambda rng: (rng.random(len(TIME)) < 0.002) / 2048,
    "white noise": lambda rng: rng.normal(0, 0.1, len(TIME)),
    "drift": lambda rng: np.cumsum(rng.normal(0, 0.01, len(TIME))),
    "tremor": lambda rng: band_noise(rng, len(TIME), RATE, 5, 20, 24),
    "heart sound": lambda rng: 0.02 * generate("normal", seconds=16, rate_hz=RATE).sound[: len(TIME)],
    "murmur": lambda rng: generate("mitral-stenosis", bpm=120, seconds=16, rate_hz=RATE).sound[: len(TIME)],
}


@pytest.mark.parametrize("kind", OPEN_INPUTS)
def test_an_open_input_is_a_lead_off_with_no_pulse(kind):
    tracker = EcgTracker(trained().ecg, RATE)
    assert not ecg_pulse(tracker.feed(OPEN_INPUTS[kind](np.random.default_rng(1))), 16).found
    assert tracker.lead_off


@pytest.mark.parametrize("kind", ["flat", "railed", "clipped hum", "white noise"])
def test_a_lead_that_comes_off_is_noticed_and_so_is_its_return(kind):
    tracker, ecg = EcgTracker(trained().ecg, RATE), 0.3 * plain_ecg(R_S)
    tracker.feed(ecg)
    assert not tracker.lead_off
    tracker.feed(OPEN_INPUTS[kind](np.random.default_rng(1))[: 4 * RATE])
    assert tracker.lead_off
    tracker.feed(ecg[: 6 * RATE])
    assert not tracker.lead_off


@pytest.mark.parametrize("kind", ["flat", "clipped hum", "white noise", "rail to rail"])
def test_a_lead_that_is_off_for_a_while_is_no_pause(kind):
    ecg = 0.3 * plain_ecg(R_S) + np.random.default_rng(0).normal(0, 0.003, len(TIME))
    ecg[6500:10000] = OPEN_INPUTS[kind](np.random.default_rng(1))[:3500]
    assert ecg_pulse(track(ecg), 16).rate_bpm == pytest.approx(75, abs=1)


def test_a_beat_is_known_within_half_a_second():
    tracker, ecg = EcgTracker(trained().ecg, RATE), plain_ecg(R_S)
    ends = np.round((R_S[3:] + 0.4) * RATE).astype(int)
    latest_s = []
    for piece in np.split(ecg, ends)[:-1]:
        tracker.feed(piece)
        latest_s.append(tracker.latest["qrs_s"][-1])
    assert latest_s == pytest.approx(R_S[3:], abs=0.015)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 6 * RATE), max_size=12))
def test_how_the_stream_is_cut_changes_nothing(cuts):
    ecg, tracker = plain_ecg(R_S)[: 6 * RATE], EcgTracker(trained().ecg, RATE)
    beats = np.concatenate([*map(tracker.feed, np.split(ecg, sorted(cuts))), tracker.latest])
    assert_beats_at(beats, track(ecg)["qrs_s"], 1e-4)


def test_memory_does_not_grow_with_time():
    tracker, ecg, held = EcgTracker(trained().ecg, RATE), plain_ecg(R_S), []
    tracemalloc.start()
    for _ in range(12):
        tracker.feed(ecg)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[2] < 100_000  # keeping the trace would add 288 kB


@pytest.mark.parametrize(
    ("hz", "least", "most"),
    [
        (0.05, 0.65, 0.76),
        (1, 0.97, 1.02),
        (20, 0.95, 1.02),
        (50, 0, 0.01),
        (60, 0, 0.01),
        (100, 0.55, 0.76),
        (240, 0, 0.01),
    ],
)
def test_the_filter_passes_the_diagnostic_band_without_mains(hz, least, most):
    time = np.arange(int(2000 * max(4, 6 / hz))) / 2000
    trace = EcgFilter(2000).process(np.sin(2 * np.pi * hz * time))
    assert len(trace) == pytest.approx(time[-1] * WORK_RATE_HZ, abs=1)
    assert least <= trace[len(trace) // 2 :].std() * np.sqrt(2) <= most


def test_real_ecgs_give_the_labelled_beats(shared):
    with (shared / "corpus" / "index.csv").open(newline="") as index:
        names = [row["name"] for row in csv.DictReader(index) if row["ecg"] == "yes" and row["split"] == "dev"]
    hits = total = 0
    for path in (shared / "corpus" / "cinc" / f"{name}.tsv" for name in names):
        if path.exists():
            labels, (samples, rate_hz) = np.loadtxt(path), sf.read(path.with_suffix(".flac"))
            s1_s = labels[labels[:, 2] == 1, :2].mean(axis=1)
            due_s = track(samples[:, 1], rate_hz)["qrs_s"] + 0.06
            due_s = due_s[((labels[:, :1] <= due_s) & (due_s < labels[:, 1:2])).any(axis=0)]
            hits += (np.abs(s1_s[:, None] - due_s) < 0.1).any(axis=1).sum()
            total += len(s1_s) + len(due_s)
    assert 2 * hits / total >= 0.9
