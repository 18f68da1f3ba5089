"""While the chestpiece lies unused, the daemon goes idle. benchmarks/daemon.py measures what that saves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from appliance.daemon.load_governor import IDLE_AFTER_S
from appliance.devices.adc import BURST_S
from appliance.generator.heart import generate
from appliance.settings.config import AdcConfig, AudioConfig
from appliance.sim.analog import Chest
from tests.daemon.contacts_after_idle import CARD_HZ, listen, unused_chestpiece
from tests.daemon.device import Device
from tests.dsp.sounds import RATE, above, db, part, tone

HISTORY_STEP_S = 3 * BURST_S
GOES_IDLE_S = IDLE_AFTER_S + 4  # allows for the first readings, and for the cushion to grow


def device_hearing(folder, sound, **sections):
    device = Device(folder, chest=Chest(sound, RATE), **sections)
    device.card.paced = device.card.keep = True
    return device


def assert_first_rates_no_later(awake, idle):
    """Allows one step of the history, whose phase affects a reading's time whether idle or not."""
    assert np.subtract(idle.first_rates_s, awake.first_rates_s).max() <= HISTORY_STEP_S


def is_idle(device):
    return device.ask("timing")["Idle"] == "yes"


@pytest.mark.parametrize(
    ("count", "height", "bpm", "chip"), [(6, 0.25, 80, "adc122s021"), (3, 0.02, 90, "mcp3208")], ids=["loud", "faint"]
)
def test_after_idling_the_first_beat_is_heard_and_the_first_rate_is_no_later(tmp_path, count, height, bpm, chip):
    awake, idle = (
        listen(tmp_path / name, count, height, goes_idle=name == "idle", bpm=bpm, adc=AdcConfig(chip))
        for name in ("awake", "idle")
    )
    assert awake.was_idle == [False] * count
    assert idle.was_idle == [True] * count
    assert idle.losses == 0
    assert_first_rates_no_later(awake, idle)
    assert db(np.abs(above(idle.heard, 3000, CARD_HZ)[CARD_HZ:]).max() / height) < -45  # no click
    for beats, most_delay_s in ((0, 0.1), (int(3.4 * bpm / 60), 0.004)):
        usual, heard = (np.array(run.first_sounds(beats * 60 / bpm)) for run in (awake, idle))
        assert np.abs(heard[:, 0] - usual[:, 0]).max() < most_delay_s
        assert_allclose(heard[:, 1], usual[:, 1], rtol=0.1)


def test_a_fast_and_very_faint_heart_gets_its_rate_no_later_after_idling(tmp_path):
    awake, idle = (
        listen(tmp_path / name, 3, 0.005, goes_idle=name == "idle", bpm=160, room=3e-4) for name in ("awake", "idle")
    )
    assert idle.was_idle == [True] * 3
    assert_first_rates_no_later(awake, idle)


@pytest.mark.parametrize(
    ("case", "height", "mode"), [("normal", 0.004, "heart"), ("wheeze", 0.01, "lung"), ("crackles", 0.01, "lung")]
)
def test_a_faint_heart_or_quiet_lungs_keep_the_daemon_awake(tmp_path, case, height, mode):
    chest = generate(case, seconds=12, rate_hz=RATE, snr_db=40).cut(12)
    sound = unused_chestpiece(12, room=3e-4) + height * chest.sound / np.abs(chest.sound).max()
    with device_hearing(tmp_path, sound, audio=AudioConfig(mode=mode)) as device:
        for _ in range(2 * 12):
            device.wait(0.5)
            assert not is_idle(device)


def test_a_loud_sound_that_is_no_heart_keeps_the_short_delay(tmp_path):
    with device_hearing(tmp_path, unused_chestpiece(20) + tone(333, 20, 0.1)) as device:
        device.wait(GOES_IDLE_S)
        assert not is_idle(device)


def test_a_recording_loses_no_sample_while_idle_and_a_button_wakes_the_daemon_at_once(tmp_path):
    with device_hearing(
        tmp_path, unused_chestpiece(20, room=0) + tone(333, 20, 0.03), adc=AdcConfig("mcp3208")
    ) as device:
        device.ask("record")
        device.wait(GOES_IDLE_S + 1)
        assert is_idle(device)
        assert device.status.volume == 7
        device.simulated.press("louder")
        device.wait(0.1)
        assert device.status.volume == 8
        assert not is_idle(device)
        device.simulated.release("louder")
        device.wait(2)
    (recording,) = device.recordings()
    stored = np.fromfile(tmp_path / "data/000001/sound.wav", "<i2", offset=44)[RATE:] / 32768
    # The tone's phase is measured in each tenth of a second. A lost or repeated sample would shift it.
    turned = stored * np.exp(-2j * np.pi * 333 * np.arange(len(stored)) / RATE)
    tenths = turned[: len(turned) // 800 * 800].reshape(-1, 800).mean(axis=1)
    assert recording.gaps == ()
    assert len(tenths) > 10 * GOES_IDLE_S
    assert np.ptp(np.unwrap(np.angle(tenths))) < 0.1  # one sample more or less would turn it by 0.26


@pytest.mark.parametrize("late_s", [0.0, 0.035, 0.07])
def test_a_change_of_band_while_idle_makes_no_click(tmp_path, monkeypatch, late_s):
    monkeypatch.setattr("appliance.daemon.load_governor.IDLE_AFTER_S", 0.5)
    with device_hearing(tmp_path, unused_chestpiece(10, room=0) + tone(333, 10, 0.05)) as device:
        device.ask("band", 2000)
        device.until(lambda: device.ask("timing")["Load level"].endswith("100 ms"), "long bursts")
        device.wait(0.5 + late_s)
        before = device.card.frames_taken
        device.tap("band")
        device.wait(0.5)
        assert device.status.band_hz == 120
    assert db(np.abs(above(device.card.heard(), 2000, CARD_HZ)[before:]).max() / 0.05) < -25  # over the noise


def test_the_hum_stays_away_while_idle(tmp_path):
    with device_hearing(tmp_path, 5 * unused_chestpiece(25, room=0)) as device:
        device.wait(GOES_IDLE_S + 3)
        assert is_idle(device)
    heard, hum = part(device.card.heard(), GOES_IDLE_S, None, CARD_HZ), 5 * unused_chestpiece(1, room=0)
    assert db(heard.std() / hum.std()) < -25


def test_with_no_sound_card_the_bursts_are_long_and_one_that_is_plugged_in_loses_nothing(tmp_path):
    device = Device(tmp_path)
    device.card.paced = True
    device.card.unplug()
    with device:
        device.until(lambda: device.status.heart_rate_bpm, "a rate")
        assert device.ask("timing")["Load level"] == "0, with bursts of 69 ms"
        device.card.plug()
        device.wait(5)
        assert device.ask("timing")["Load level"] == "0, with bursts of 23 ms"
        assert device.card.underruns == 0
        assert device.card.queued_s < 0.04
