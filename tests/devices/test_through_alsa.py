"""The listening chain and the speaker, judged on the samples that real ALSA writes to a file."""

import sys

import numpy as np
import pytest
from scipy import signal

from appliance.constants import BAND_CUTOFFS_HZ, MAX_VOLUME
from appliance.devices.alsa import RATE_HZ, open_pcm
from appliance.devices.capture import Capture
from appliance.devices.sound_cards import OutputCard
from appliance.devices.speaker import QUEUE_S, Speaker
from appliance.dsp.listening import volume_db
from appliance.errors import StethoError
from appliance.settings.config import AudioConfig, Config
from tests.dsp.sounds import (
    RATE,
    above,
    chain,
    db,
    heart,
    height_at,
    hum,
    noise,
    part,
    pitch_hz,
    rms,
    run,
    settings,
    thump,
    times,
    tone,
)

pytest.importorskip("alsaaudio")

GAIN_DB = volume_db(7)
PROBES_HZ = np.array([20, 35, 80, 135, 235, 430, 610, 1010, 1490, 2010, 2390])


def speaker_on(device):
    return Speaker(OutputCard(Config(audio=AudioConfig(device)), open_pcm, None), in_background=lambda job: job())


@pytest.fixture
def hear(tmp_path):
    """A function that plays sound through a chain and the speaker, and returns what ALSA got after its lead-in."""

    def hear(listening, sound, events=()):
        speaker = speaker_on(f"file:FILE={tmp_path}/heard,FORMAT=raw")
        for block in run(listening, sound, events):
            speaker.play(block)
        speaker.close()
        assert speaker.problem is None
        assert speaker.underruns == 0
        assert speaker.dropped_samples == 0
        return np.fromfile(tmp_path / "heard", np.int16)[round((QUEUE_S - 0.016) * RATE_HZ) :] / 32767

    return hear


def after(heard, start_s, end_s=None):
    return part(heard, start_s, end_s, RATE_HZ)


def response_db(hear, listening):
    heard = after(hear(listening, sum(tone(hz, 1.5, 0.02) for hz in PROBES_HZ)), 0.5)
    return db(np.array([height_at(heard, hz, RATE_HZ) for hz in PROBES_HZ]) / 0.02) - GAIN_DB


def butterworth_db(ratio, order=2):
    return -10 * np.log10(1 + ratio ** (2 * order))


def test_unpaced_sink_gets_real_time_and_the_true_pitch(hear):
    heard = hear(chain(), tone(100, 10))
    assert len(heard) == pytest.approx(10 * RATE_HZ, abs=6)
    assert pitch_hz(after(heard, 1), RATE_HZ) == pytest.approx(100, rel=1e-6)


def test_headphones_add_nothing_to_a_tone(hear):
    heard = after(hear(chain(settings("wide")), tone(1000, 2, 0.3)), 1, 1.5)
    spectrum = np.abs(np.fft.rfft(heard))
    assert db(np.delete(spectrum, 500).max() / spectrum[500]) < -60


@pytest.mark.parametrize(
    ("mode", "low_hz", "order", "high_hz"),
    [
        ("heart", 20, 2, 600),
        ("bell", 20, 2, 300),
        ("diaphragm", 100, 2, np.inf),
        ("lung", 150, 4, np.inf),
        ("wide", 20, 2, np.inf),
    ],
)
def test_each_mode_has_its_response(hear, mode, low_hz, order, high_hz):
    expected = butterworth_db(low_hz / PROBES_HZ, order) + butterworth_db(PROBES_HZ / high_hz)
    measured, passed = response_db(hear, chain(settings(mode))), expected > -9
    assert measured[passed] == pytest.approx(expected[passed], abs=0.7)
    assert (measured < expected + 0.5).all()


@pytest.mark.parametrize(("band_hz", "cutoff_hz"), BAND_CUTOFFS_HZ.items())
def test_board_without_a_4051_gets_the_same_bands(hear, band_hz, cutoff_hz):
    measured = response_db(hear, chain(settings(None, band_hz=band_hz), analog_bands=False))
    assert measured == pytest.approx(butterworth_db(PROBES_HZ / cutoff_hz), abs=0.5)


def test_board_with_a_4051_is_not_filtered_twice(hear):
    assert response_db(hear, chain(settings(None, band_hz=120))) == pytest.approx(0, abs=0.1)


def test_volume_rises_in_even_steps_to_over_a_hundred_times(hear):
    volumes = range(1, MAX_VOLUME + 1)
    heard = hear(chain(), tone(150, 7.5, 0.004), [((volume - 1) / 2, settings(volume=volume)) for volume in volumes])
    gains_db = [db(height_at(after(heard, v / 2 - 0.3, v / 2), 150, RATE_HZ) / 0.004) for v in volumes]
    assert np.diff(gains_db) == pytest.approx(4.5, abs=0.2)
    assert gains_db[-1] > 40


@pytest.mark.parametrize("ceiling_db", [0, -3, -20])
@pytest.mark.parametrize(("mode", "output"), [("heart", "headphones"), ("wide", "headphones"), ("wide", "speaker")])
def test_nothing_passes_the_ceiling(hear, ceiling_db, mode, output):
    quiet = np.zeros(RATE // 2)
    knocks = [quiet, [1.0], quiet, np.ones(400), quiet, np.sign(tone(1990, 0.1)), quiet, noise(0.3, 1).clip(-1, 1)]
    listening = chain(settings(mode, volume=MAX_VOLUME, output=output), analog_bands=False, ceiling_db=ceiling_db)
    assert -3 < db(np.abs(hear(listening, np.concatenate(knocks))).max()) - ceiling_db < -0.01


@pytest.mark.parametrize("hz", [25, 100])
def test_limiter_does_not_distort(hear, hz):
    heard = after(hear(chain(settings(volume=MAX_VOLUME)), tone(hz, 2, 0.5)), 1)
    harmonics = max(height_at(heard, order * hz, RATE_HZ) for order in range(2, 8))
    assert db(harmonics / height_at(heard, hz, RATE_HZ)) < -60


@pytest.mark.parametrize("hz", [50, 60, 49.3, 60.4])
def test_hum_is_found_and_each_harmonic_falls_by_30_db(hear, hz):
    heights = [0.1 / order for order in range(1, 21)]
    listening, clean = chain(settings("wide")), 0.3 + heart(5) + noise(5, 3e-4)
    left = after(hear(listening, clean + hum(hz, 5, heights)) - hear(chain(settings("wide")), clean), 1)
    assert listening.mains_hz == round(hz, -1)
    for order, height in enumerate(heights, 1):
        assert db(height_at(left, order * hz, RATE_HZ) / height) - GAIN_DB < -30


def test_s1_does_not_ring_when_hum_is_removed(hear):
    clean = hear(chain(), heart(5) + noise(5, 3e-4))
    cleaned = hear(chain(), heart(5) + noise(5, 3e-4) + hum(50.05, 5))
    assert db(np.abs(after(cleaned - clean, 1)).max() / np.abs(clean).max()) < -50


def click_db(heard, hz=600):
    """The highest peak above `hz`, where a low tone has no energy, relative to the tone's height."""
    return db(np.abs(above(heard, hz, RATE_HZ)).max() / np.abs(heard).max())


@pytest.mark.parametrize(
    "changes",
    [
        [settings(volume=9), settings(volume=0), settings(volume=9), settings(volume=3)],
        [settings("bell"), settings("lung"), settings(None, band_hz=120), settings("wide")],
        [settings(output="speaker"), settings(auto_gain=True), settings("diaphragm", output="speaker"), settings()],
    ],
    ids=["volume", "mode", "output"],
)
@pytest.mark.parametrize("apart_s", [0.3037, 0.0113])
def test_changing_settings_makes_no_click(hear, changes, apart_s):
    events = [(0.5 + index * apart_s, change) for index, change in enumerate(changes)]
    shifted = any(change.output == "speaker" for change in changes)
    assert click_db(hear(chain(analog_bands=False), 0.3 + tone(90, 2), events), 850 if shifted else 600) < -55


@pytest.mark.parametrize("step_after_s", [0, 0.004, 0.0598])
@pytest.mark.parametrize("at_s", [0.5, 0.5031, 0.5074])
def test_switching_the_4051_makes_no_click_or_thump(hear, at_s, step_after_s):
    t = times(1.2)
    sound = np.where(t < at_s + step_after_s, tone(90, 1.2) - 0.2, 0.5 - tone(90, 1.2))
    sound[(t >= at_s) & (t < at_s + step_after_s)] = -1  # the converter's input floats while the 4051 is inhibited
    heard = hear(chain(settings("wide")), sound, [(at_s, None)])
    assert click_db(heard) < -60
    assert np.abs(heard).max() < 1.1 * np.abs(after(heard, 1)).max()
    assert np.abs(after(heard, at_s + 0.12, at_s + 0.14)).max() > 0.9 * np.abs(after(heard, 1)).max()


@pytest.mark.parametrize("hz", [30, 50, 100])
def test_speaker_mode_makes_a_thump_audible_on_a_small_speaker(hear, hz):
    sound = 0.25 * thump(0.5, 1, hz, 0.025)
    true, shifted = (hear(chain(settings(output=output)), sound) for output in ("headphones", "speaker"))
    small_speaker = signal.butter(4, 200, "highpass", fs=RATE_HZ, output="sos")
    assert db(rms(signal.sosfilt(small_speaker, true)) / rms(true)) < -20
    played = signal.sosfilt(small_speaker, shifted)
    assert db(rms(played) / rms(true)) > -1
    assert np.abs(played).argmax() == pytest.approx(np.abs(true).argmax(), abs=0.02 * RATE_HZ)


@pytest.mark.parametrize("hz", [25, 80, 200, 900])
def test_speaker_mode_moves_a_tone_up_and_leaves_no_mirror_image(hear, hz):
    heard = after(hear(chain(settings("wide", output="speaker")), tone(hz, 1.5)), 0.5)
    assert db(height_at(heard, abs(250 - hz), RATE_HZ) / height_at(heard, 250 + hz, RATE_HZ)) < -30


def test_missing_card_is_explained_and_alsa_prints_nothing(capfd):
    with pytest.raises(StethoError, match=r"Cannot open the sound card 'no-such-card' for playback .*aplay -L"):
        open_pcm("no-such-card", "playback")
    assert capfd.readouterr().err == ""


def test_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "alsaaudio", None)
    with pytest.raises(StethoError, match="'device' extra"):
        open_pcm("default", "playback")


def test_source_without_a_clock_is_captured_in_real_time():
    waits = []
    capture = Capture(open_pcm, "null", clock=lambda: sum(waits), sleep=waits.append)
    sound = b"".join(capture.read() for _ in range(50))
    capture.close()
    assert len(sound) / 2 / capture.rate_hz == pytest.approx(sum(waits)) == pytest.approx(0.8)
