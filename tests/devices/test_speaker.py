import queue
import threading

import numpy as np
import pytest

from appliance.devices.sound_cards import OutputCard
from appliance.devices.speaker import QUEUE_S, Speaker
from appliance.settings.config import AudioConfig, Config
from appliance.sim.sound_card import SoundCard
from tests.dsp.sounds import RATE, above, db, part, pitch_hz


def output_card(open_pcm, device):
    return OutputCard(Config(audio=AudioConfig(device)), open_pcm, None)


class SpeakerRig:
    """A converter that gives a 100 Hz tone, a speaker and a card, on one simulated clock."""

    def __init__(self, *, plugged=True, **card):
        self.now_s = 0.0
        self.samples = self.opens = 0
        self.delays_s = []
        self.card = SoundCard(lambda: self.now_s, **card)
        self.card.plugged = plugged
        self.speaker = Speaker(output_card(self.open, "usb"), lambda: self.now_s, in_background=lambda job: job())
        self.random = np.random.default_rng(0)

    def open(self, device, direction):
        self.opens += 1
        return self.card.open(device, direction)

    def play(self, seconds, lengths=(100, 131), late_s=0.003):
        end = self.samples + seconds * RATE
        while self.samples < end:
            indices = self.samples + np.arange(self.random.integers(*lengths))
            self.samples += len(indices)
            self.now_s = max(self.now_s, self.samples / RATE + self.random.uniform(0, late_s))
            self.speaker.play(0.5 * np.sin(2 * np.pi * 100 * indices / RATE))
            self.delays_s.append(self.now_s + self.card.queued_s - self.samples / RATE)

    @property
    def losses(self):
        return {
            "card_underruns": self.card.underruns,
            "counted_underruns": self.speaker.underruns,
            "dropped_samples": self.speaker.dropped_samples,
        }


@pytest.mark.parametrize("drift", [-1e-3, 1e-4, 1e-3])
def test_delay_holds_and_nothing_is_lost_while_the_clocks_drift(drift):
    bench = SpeakerRig(drift=drift)
    bench.play(120)
    assert bench.card.underruns == 0
    assert bench.speaker.dropped_samples < 0.01 * RATE  # the first fill is trimmed
    assert 0.019 < min(bench.delays_s) < max(bench.delays_s) < 0.04
    assert np.ptp(bench.delays_s[-2000:]) < 0.002


@pytest.mark.parametrize(("rate_hz", "channels", "period"), [(44_100, 2, 441), (48_000, 2, 1024), (8000, 1, 40)])
def test_any_card_plays_the_true_pitch(rate_hz, channels, period):
    bench = SpeakerRig(rate_hz=rate_hz, channels=channels, period=period, keep=True)
    bench.play(20)
    assert bench.card.underruns == 0
    assert pitch_hz(part(bench.card.heard(), 10, rate_hz=rate_hz), rate_hz) == pytest.approx(100, rel=1e-3)
    assert (bench.card.heard(channels - 1) == bench.card.heard()).all()
    assert db(np.abs(above(bench.card.heard(), 1000, rate_hz)).max() / 0.5) < -50


@pytest.mark.parametrize(("lengths", "late_s"), [((8, 9), 0.003), ((8, 200), 0.003), ((100, 131), 0.008)])
def test_odd_blocks_and_late_ones_cause_no_dropout(lengths, late_s):
    bench = SpeakerRig()
    bench.play(10, lengths, late_s)
    assert bench.card.underruns == 0
    assert np.median(bench.delays_s) < 0.04


def test_blocks_that_are_twice_as_long_get_the_room_that_they_need():
    bench = SpeakerRig()
    bench.play(10, (256, 257))
    assert bench.card.underruns <= 1
    assert max(bench.delays_s) < 0.051


@pytest.mark.parametrize("period", [240, 480])
def test_the_cushion_grows_and_shrinks_with_no_cut_and_no_click(period):
    bench = SpeakerRig(keep=True, period=period)
    bench.play(2, (150, 158))
    losses, first, usual_s = bench.losses, bench.card.frames_taken, np.median(bench.delays_s)
    bench.speaker.cushion_s = 0.1
    assert not bench.speaker.is_cushioned
    bench.play(5.1, (150, 158))
    assert bench.speaker.is_cushioned
    bench.play(5, (600, 630), late_s=0.04)
    bench.speaker.cushion_s = 0.0
    bench.play(10, (150, 158))
    assert bench.losses == losses
    assert bench.delays_s[-1] == pytest.approx(usual_s, abs=0.006)
    assert db(np.abs(above(bench.card.heard(), 1000, 48_000)[first:-480]).max() / 0.5) < -50


def test_an_underrun_just_as_long_blocks_end_leaves_no_lag():
    bench = SpeakerRig()
    bench.speaker.cushion_s = 0.1
    bench.play(2, (800, 801))
    bench.speaker.cushion_s = 0.0
    bench.now_s += 0.17
    bench.play(0.2, (800, 801))
    bench.play(4)
    assert bench.card.underruns == 1
    assert bench.delays_s[-1] < 0.04


def test_a_cushion_that_the_card_cannot_hold_is_not_claimed():
    bench = SpeakerRig()
    bench.speaker.cushion_s = 1.0
    bench.play(2)
    assert not bench.speaker.is_cushioned
    assert bench.card.underruns == 0


def test_stall_costs_one_underrun_and_leaves_no_lag():
    bench = SpeakerRig(keep=True)
    bench.play(2)
    bench.now_s += 0.3
    before = bench.card.frames_taken
    bench.play(0.4)
    bench.delays_s.clear()
    bench.play(3)
    assert bench.card.underruns == 1
    assert bench.speaker.underruns == 1
    assert bench.speaker.dropped_samples == pytest.approx(0.29 * RATE, abs=0.02 * RATE)
    assert max(bench.delays_s) < 0.04
    assert db(np.abs(above(bench.card.heard()[before:], 1000, 48_000)).max() / 0.5) < -45


def test_long_block_that_fills_a_gap_leaves_no_lag():
    bench = SpeakerRig()
    bench.play(2)
    bench.play(0.1, (800, 801))
    bench.delays_s.clear()
    bench.play(3)
    assert max(bench.delays_s) < 0.04


def test_card_that_once_reports_late_loses_nothing(monkeypatch):
    bench = SpeakerRig()
    bench.play(2)
    before, avail = bench.losses, bench.card.stream.avail
    with monkeypatch.context() as patch:
        patch.setattr(bench.card.stream, "avail", lambda: avail() - 960)
        bench.play(0.01)
    bench.play(2)
    assert bench.losses == before


def test_card_that_pauses_unnoticed_leaves_no_lag():
    bench = SpeakerRig()
    bench.play(2)
    bench.card.clock = lambda: bench.now_s - 0.015
    bench.play(1.2)
    assert bench.delays_s[-1] < 0.04


def test_sink_that_takes_everything_gets_real_time():
    bench = SpeakerRig(paced=False)
    bench.play(30)
    assert bench.card.frames_taken / 48_000 == pytest.approx(bench.samples / RATE, abs=QUEUE_S)
    assert bench.losses == {"card_underruns": 0, "counted_underruns": 0, "dropped_samples": 0}


def test_adapter_that_is_pulled_and_put_back_plays_again():
    bench = SpeakerRig()
    bench.play(1)
    bench.card.unplug()
    bench.play(0.02)
    assert bench.speaker.problem == "The sound card 'usb' stopped (No such device). Plug it in again."
    bench.play(20)
    assert bench.opens < 15
    bench.card.plug()
    bench.play(2.5)
    assert bench.speaker.problem is None
    assert 0.019 < bench.card.queued_s < 0.04


def test_adapter_that_is_missing_at_the_start_is_found_later():
    bench = SpeakerRig(plugged=False)
    bench.play(1)
    assert "Plug it in" in bench.speaker.problem
    bench.card.plug()
    bench.play(2)
    assert bench.speaker.problem is None
    assert bench.card.frames_taken > 48_000


def test_card_that_stands_still_is_reported_and_reopened():
    bench = SpeakerRig(drift=-1)
    bench.play(3.2)
    assert "takes no sound" in bench.speaker.problem
    bench.card.drift = 0
    bench.play(1)
    assert bench.speaker.problem is None


def test_closed_speaker_stays_closed():
    bench = SpeakerRig()
    bench.speaker.close()
    bench.play(3)
    assert bench.opens == 1
    assert bench.card.stream is None
    assert bench.card.frames_taken == 0


def test_card_that_is_slow_to_open_holds_nobody_up_and_is_not_left_open():
    card, go_on, threads = SoundCard(), threading.Event(), []

    def slow_open(device, direction):
        threads.append(threading.current_thread())
        asked.set()
        go_on.wait(30)
        return card.open(device, direction)

    asked = threading.Event()
    speaker = Speaker(output_card(slow_open, "usb"))
    assert asked.wait(30)
    speaker.play(np.zeros(128))
    speaker.close()
    go_on.set()
    threads[0].join(30)
    assert not threads[0].is_alive()  # or the card might simply not have been opened yet
    assert card.stream is None
    assert card.frames_taken == 0


def test_unexpected_error_is_reported_and_the_card_is_tried_again():
    card, now_s, tries = SoundCard(), [0.0], queue.SimpleQueue()

    def odd_open(device, direction):
        tries.put(now_s[0])
        if not now_s[0]:
            raise RuntimeError("odd")
        return card.open(device, direction)

    speaker = Speaker(output_card(odd_open, "usb"), lambda: now_s[0])
    assert tries.get(timeout=30) == 0
    speaker._in_background(lambda: tries.put(speaker.problem))
    assert "odd" in tries.get(timeout=30)
    now_s[0] = 5.0
    speaker.play(np.zeros(128))
    assert tries.get(timeout=30) == 5
    speaker.close()
