"""The listening chain by itself. tests/devices/test_through_alsa.py measures what reaches the sound card."""

import csv
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from appliance.dsp.listening import DELAY_SAMPLES, volume_db
from tests.dsp.sounds import (
    RATE,
    above,
    chain,
    db,
    heart,
    height_at,
    hum,
    listen,
    noise,
    part,
    rms,
    settings,
    thump,
    times,
    tone,
)

DEFAULT_GAIN = 10 ** (volume_db(7) / 20)
THIRTY_DB = 31.6
PLAIN = settings(None, band_hz=2000)


def beat_heights(sound, beat_s=0.8):
    return np.abs(sound).reshape(-1, round(beat_s * RATE)).max(axis=1)


EVENTFUL = 0.2 + heart(3) + hum(60.1, 3) + noise(3, 0.002) + 0.7 * thump(2.6, 3, hz=300)
EVENTS = [
    (1.0011, settings("lung", volume=15, auto_gain=True)),
    (1.0104, settings("bell", volume=12, output="speaker", auto_gain=True)),
    (1.5002, None),
    (1.5907, None),
]


@given(st.lists(st.integers(0, 300), min_size=1, max_size=8).filter(lambda lengths: sum(lengths) > 100))
def test_output_does_not_depend_on_how_the_input_is_cut(lengths):
    cuts = np.cumsum(np.resize(lengths, 2000))
    cut = listen(chain(analog_bands=False), EVENTFUL, EVENTS, cuts[cuts < len(EVENTFUL)])
    assert np.abs(cut - listen(chain(analog_bands=False), EVENTFUL, EVENTS, len(EVENTFUL))).max() < 1e-7


def test_a_frame_comes_back_as_soon_as_it_is_whole():
    listening = chain()
    lengths = [0, 1, 8, 19, 256, 0, 131, 5000]
    returned = [len(listening.process(np.zeros(length, np.float32))) for length in lengths]
    assert returned == [0, 0, 0, 16, 256, 0, 128, 5008]


def test_sound_is_one_frame_late():
    sound = np.zeros(RATE)
    sound[4000] = 0.01
    assert listen(chain(PLAIN), sound).argmax() - 4000 == DELAY_SAMPLES == 16


def test_live_path_needs_no_scipy():
    live_path = "appliance.dsp.listening.chain, appliance.dsp.time_stretch, appliance.devices.speaker"
    code = f"import sys, {live_path}; print(*sys.modules)"
    assert "scipy" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_sound_comes_back_after_samples_that_are_not_numbers():
    sound = tone(100, 2)
    sound[4000:4003] = np.nan, np.inf, -np.inf
    output = listen(chain(), sound)
    assert np.isfinite(output).all()
    assert height_at(part(output, 1.5), 100) == pytest.approx(0.1 * DEFAULT_GAIN, rel=0.01)


def test_offset_makes_no_thump_at_the_start():
    assert np.abs(listen(chain(settings(volume=15)), np.full(RATE, -0.6))).max() < 1e-9


def test_mute_is_silent_and_sound_returns_after_it():
    output = listen(chain(), tone(100, 3), [(0.5, settings(volume=0)), (2, settings())])
    assert np.abs(part(output, 0.7, 2)).max() < 1e-5
    assert height_at(part(output, 2.2), 100) == pytest.approx(0.1 * DEFAULT_GAIN, rel=0.01)


@pytest.mark.parametrize("height", [0.01, 0.3, 0.95])
@pytest.mark.parametrize("hz", [45, 55, 63, 100, 100.4, 110, 120, 150, 180, 440])
def test_steady_tone_is_neither_hum_nor_howling(hz, height):
    listening = chain()
    output = listen(listening, tone(hz, 4, height) + noise(4, 2e-4))
    heights = np.abs(part(output, 0.5)).reshape(-1, 400).max(axis=1)
    assert heights.min() > 0.87 * min(height * DEFAULT_GAIN, 0.7)
    assert listening.mains_hz == 0
    assert not listening.howling


class TestHum:
    @pytest.mark.parametrize("beat_s", [1.0, 0.8, 0.6])
    def test_heart_that_beats_in_step_with_the_mains_is_not_hum(self, beat_s):
        listening = chain()
        listen(listening, heart(6, beat_s=beat_s) + noise(6, 1e-3))
        assert listening.mains_hz == 0

    def test_wandering_mains_is_followed(self):
        sound = hum(49.7, 10, hz_per_s=0.005)
        assert db(rms(part(listen(chain(PLAIN), sound), 2)) / DEFAULT_GAIN / rms(sound)) < -30

    def test_configured_frequency_is_the_only_one_removed(self):
        listening = chain(mains_hz=60)
        assert height_at(part(listen(listening, tone(50, 3)), 2), 50) > 0.15
        assert listening.mains_hz == 60

    def test_replica_of_the_hum_stops_when_the_hum_does(self):
        sound = np.concatenate((hum(50, 3.1), np.zeros(2 * RATE))) + noise(5.1, 1e-4)
        assert np.abs(part(listen(chain(), sound), 3.6)).max() < 1e-3

    def test_hum_is_gone_again_soon_after_a_band_change(self):
        sound = np.concatenate((hum(50.2, 2), hum(50.2, 2, heights=(0.05, 0.0, 0.01))))
        assert np.abs(part(listen(chain(), sound, [(2, None)]), 2.45)).max() < 0.05 * DEFAULT_GAIN / THIRTY_DB

    def test_tone_between_the_harmonics_survives(self):
        output = part(listen(chain(PLAIN), hum(50, 4) + tone(125, 4, 0.05)), 2)
        assert height_at(output, 125) == pytest.approx(0.05 * DEFAULT_GAIN, rel=0.02)
        assert height_at(output, 50) < 0.1 * DEFAULT_GAIN / THIRTY_DB
        assert height_at(output, 150) < 0.05 * DEFAULT_GAIN / THIRTY_DB


class TestAutomaticGain:
    @pytest.mark.parametrize("height", [0.03, 0.6])
    def test_faint_and_loud_hearts_end_up_alike(self, height):
        heights = beat_heights(listen(chain(settings(auto_gain=True)), heart(12, height)))
        assert heights[-1] == pytest.approx(0.25 * DEFAULT_GAIN, rel=0.1)
        assert np.abs(np.diff(db(heights))).max() < 2.5

    def test_gain_stands_still_between_beats_and_through_a_knock(self):
        breathing = 1 + 0.1 * np.sin(2 * np.pi * times(16) / 4)
        sound = heart(16, 0.05) * breathing + tone(410, 16, 0.002) + 0.1 * thump(13.3, 16)
        output = listen(chain(settings(volume=4, auto_gain=True)), sound)
        pilot = [height_at(piece, 410) for piece in part(output, 10).reshape(-1, 800)]
        assert db(max(pilot) / min(pilot)) < 0.5

    def test_lifted_chestpiece_is_not_turned_up(self):
        output = listen(chain(settings(auto_gain=True)), noise(10, 5e-4))
        assert rms(part(output, 8)) == pytest.approx(rms(part(output, 0.2, 2)), rel=0.1)


class TestDucking:
    def test_knock_is_no_louder_than_the_heart_and_the_next_beat_is_whole(self):
        sound = heart(6.4, 0.1) + 0.95 * thump(4.7, 6.4, hz=120, width_s=0.02) * (times(6.4) > 4.698)
        heights = beat_heights(listen(chain(), sound))
        assert heights[5] < 1.5 * heights[4]
        assert heights[6] == pytest.approx(heights[4], rel=0.01)

    @pytest.mark.parametrize(("mode", "least_db", "most_db"), [("diaphragm", -30, -12), ("lung", -0.1, 0.1)])
    def test_rubbing_is_ducked_except_where_it_may_be_breath(self, mode, least_db, most_db):
        rubbing = signal.sosfilt(signal.butter(2, [200, 1000], "bandpass", fs=RATE, output="sos"), noise(6, 0.15))
        sound = heart(6, 0.1) + rubbing * (times(6) > 4.5)
        ducked, whole = (listen(chain(settings(mode)), each) for each in (sound, rubbing))
        assert least_db < db(rms(above(part(ducked, 4.6), 250)) / rms(above(part(whole, 4.6), 250))) < most_db

    @pytest.mark.parametrize(("hz", "height"), [(40, 0.38), (500, 0.3), (1000, 0.3)])
    def test_tone_that_follows_a_quiet_one_is_soon_let_through(self, hz, height):
        sound = np.concatenate((tone(80, 3, 0.05), tone(hz, 1, height)))
        output = part(listen(chain(PLAIN), sound), 3.4)
        assert height_at(output, hz) == pytest.approx(height * DEFAULT_GAIN, rel=0.01)

    def test_first_beats_after_the_chestpiece_is_placed_are_whole(self):
        sound = np.concatenate((noise(4, 1e-3), heart(8, 0.38)))
        heights = beat_heights(listen(chain(), sound))
        assert heights[5:] == pytest.approx(heights[-1], rel=0.01)

    def test_real_beats_and_loud_murmurs_are_left_alone(self, shared):
        with (shared / "corpus/index.csv").open() as index:
            rows = [row for row in csv.DictReader(index) if (row["set"], row["split"]) == ("circor", "train")]
        loud = [row for row in rows if (row["murmur"], row["grade"]) == ("present", "III")]
        changes_db = []
        for row in loud[::8][:12] + [row for row in rows if row["murmur"] == "absent"][::100][:12]:
            path = shared / "corpus/circor" / row["name"]
            sound, rate_hz = soundfile.read(path.with_suffix(".flac"), frames=20_000)
            sound = soxr.resample(sound, rate_hz, RATE)
            labels = np.loadtxt(path.with_suffix(".tsv"))
            spans = [
                (start, end) for start, end, state in labels if state < 4 and 0.2 < start < end < len(sound) / RATE
            ]
            if len(spans) < 9:
                continue
            sound *= 0.25 / np.percentile([np.abs(part(sound, *span)).max() for span in spans], 80)
            # A hundredth of the level is far below anything that is ducked.
            ducked, whole = (listen(chain(settings(volume=4)), sound * scale) / scale for scale in (1, 0.01))
            changes_db += [db(rms(part(ducked, *span)) / rms(part(whole, *span))) for span in spans]
        assert len(changes_db) > 500
        assert np.mean(np.array(changes_db) < -1) < 0.02  # the recordings have real rubs and knocks too


def in_a_room(listening, sound, coupling, resonance_hz, delay=480):
    """Listen with feedback: the output comes back into the chestpiece 60 ms later, and the converter clips."""
    path = signal.tf2sos(*signal.iirpeak(resonance_hz, 4, fs=RATE)) if resonance_hz else [[1, 0, 0, 1, 0, 0]]
    state, output = np.zeros((1, 2)), [np.zeros(delay)]
    for block in sound.reshape(-1, delay):
        echo, state = signal.sosfilt(path, coupling * output[-1], zi=state)
        output.append(listening.process(np.clip(block + echo, -1, 1)))
    return np.concatenate(output[1:])


class TestHowling:
    @pytest.mark.parametrize(
        ("volume", "coupling", "resonance_hz", "gone_s"),
        [(7, 0.8, 300, 4), (10, 0.3, 450, 3), (15, 0.5, 200, 3), (13, 3.0, 350, 5), (10, 0.3, None, 4)],
    )
    def test_feedback_is_stopped_and_the_heart_is_still_heard(self, volume, coupling, resonance_hz, gone_s):
        listening = chain(settings(volume=volume))
        output = in_a_room(listening, heart(9.6, 0.05) + noise(9.6, 3e-4), coupling, resonance_hz)
        assert np.abs(part(output, 0, gone_s)).max() > 0.5
        assert listening.howling
        between_beats = part(output, 0.8 * np.ceil(gone_s / 0.8)).reshape(-1, 6400)[:, 6000:]
        assert np.abs(between_beats).max() < 0.2 * np.abs(part(output, 8.8)).max()
        assert np.abs(part(output, 8.8)).max() > 0.005

    def test_gain_comes_back_once_the_speaker_is_moved_away(self):
        listening = chain(settings(volume=9))
        in_a_room(listening, noise(4.8, 1e-3), 0.35, 300)
        assert listening.howling
        listen(listening, noise(35, 1e-3))
        assert not listening.howling

    def test_loud_tone_that_starts_is_left_alone_after_one_probe(self):
        listening = chain(settings(volume=12))
        output = listen(listening, tone(300, 6, 0.1) * (times(6) > 0.5))
        assert np.abs(part(output, 1.5)).reshape(-1, 400).max(axis=1).min() > 0.65
        assert not listening.howling

    def test_heart_at_full_volume_is_never_interrupted(self):
        sound = heart(8) + tone(410, 8, 0.0005) + noise(8, 1e-4)
        heights = beat_heights(listen(chain(settings(volume=15)), sound))
        assert heights.min() > 0.65

    def test_shift_for_the_speaker_keeps_a_loop_from_building_up(self):
        listening = chain(settings(volume=10, output="speaker"))
        assert np.abs(in_a_room(listening, noise(4.8, 3e-4), 0.3, 450)).max() < 0.05
