"""Tests the load levels. benchmarks/slow.py does the same in real time, on a core that is really slow."""

import pytest

from appliance.daemon.capture.stream_builder import StreamBuilder
from appliance.daemon.workers.load_policy import UPDATE_EVERY_S, LoadPolicy
from tests.daemon.device import Device


def levels(policy, seconds, usual_s, worst_s=0.0, every_s=UPDATE_EVERY_S):
    """The load levels that the policy passes through, if most bursts lag by `usual_s` and a few by `worst_s`."""
    seen = [policy.number]
    for _ in range(round(seconds / UPDATE_EVERY_S)):
        policy.now_s = getattr(policy, "now_s", 0) + UPDATE_EVERY_S  # the time carries over to the next call
        odd_lag_s = worst_s if policy.now_s % every_s == 0 else 0
        policy.update(policy.now_s, [usual_s] * 9 + [odd_lag_s], lost=False)
        if policy.number != seen[-1]:
            seen.append(policy.number)
    return seen


@pytest.mark.parametrize(
    ("lags", "passed"),
    [
        ((0.001,), [0]),
        ((0.001, 0.05, 100), [0]),
        ((0.001, 0.013, 20), [0, 1]),
        ((0.001, 0.03, 1), [0, 1, 2]),
        ((0.007,), [0, 2]),
        ((0.5,), [0, 2, 3]),
    ],
    ids=["quick", "a rare stall", "busy", "very busy", "slow", "hopeless"],
)
def test_the_load_level_rises_no_further_than_it_must(lags, passed):
    assert levels(LoadPolicy(0), 600, *lags) == passed


def test_a_slow_machine_is_known_before_its_first_sound():
    assert LoadPolicy(0, [0.3, 0.005, 0.0005]).number == 0
    assert LoadPolicy(0, [1.5, 0.007, 0.003]).number == 3


def test_the_load_level_falls_after_a_calm_minute_and_more_slowly_after_a_relapse():
    policy = LoadPolicy(0)
    levels(policy, 2, 0.007)
    assert levels(policy, 65, 0.001) == [2, 1]
    assert levels(policy, 2, 0.007) == [1, 2]
    assert levels(policy, 100, 0.001) == [2]
    assert levels(policy, 150, 0.001) == [2, 1, 0]


def test_a_slow_machine_draws_and_analyses_less_and_loses_no_sound(tmp_path, monkeypatch):
    device, feed, cost_s = Device(tmp_path), StreamBuilder.feed, [0.001]
    device.card.paced = True

    def slow_feed(stream, transfers):
        device.wait(cost_s[0])
        return feed(stream, transfers)

    monkeypatch.setattr(StreamBuilder, "feed", slow_feed)

    def bytes_drawn():
        before = device.simulated.lcd.data_bytes
        device.wait(3)
        return device.simulated.lcd.data_bytes - before

    with device:
        device.ask("record")
        device.wait(2)
        quick, before = bytes_drawn(), device.ask("status")["counters"]
        cost_s[0] = 0.008
        device.wait(5)
        cost_s[0] = 0.025  # longer than a burst at load level 0
        device.wait(7)
        assert bytes_drawn() < 0.4 * quick
        assert device.ask("timing")["Load level"] == "3, with bursts of 92 ms"
        after = device.ask("status")
        assert after["heart_rate_bpm"] == pytest.approx(90, abs=2)
        assert after["counters"] | {"samples": 0} == before | {"samples": 0}
    assert device.card.underruns == 0
    assert device.recordings()[0].gaps == ()
    assert sum(fields["event"] == "gear" for _, fields in device.log) == 2
