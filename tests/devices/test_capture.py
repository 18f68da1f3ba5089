import subprocess
import sys

import numpy as np
import pytest

from appliance.devices.capture import Capture
from appliance.errors import StethoError
from appliance.sim.sound_card import SoundCard

COUNTING = np.arange(30_000)


def bench(**card):
    """Returns a card that captures 0, 1, 2 and so on, its driver, and a list of waits whose sum is the clock."""
    waits = []
    timing = {"clock": lambda: sum(waits), "sleep": waits.append}
    card = SoundCard(microphone=COUNTING / 32768, **timing, **card)
    return card, Capture(card.open, "usb", **timing), waits


@pytest.mark.parametrize(
    "card", [{}, {"rate_hz": 44_100, "channels": 2, "period": 128}, {"rate_hz": 8000, "period": 160}, {"paced": False}]
)
def test_any_card_gives_unbroken_mono_blocks_in_real_time(card):
    card, capture, waits = bench(**card)
    blocks = [np.frombuffer(capture.read(), np.int16) for _ in range(20)]
    sound = np.concatenate(blocks)
    assert capture.rate_hz == card.rate_hz
    assert (sound == COUNTING[: len(sound)]).all()
    assert len(blocks[0]) / capture.rate_hz == pytest.approx(0.016, abs=0.005)
    assert sum(waits) == pytest.approx(len(sound) / capture.rate_hz)


def test_short_stall_loses_nothing_and_is_caught_up():
    _, capture, waits = bench()
    first = capture.read()
    waits.append(0.1)
    sound = np.frombuffer(first + b"".join(capture.read() for _ in range(19)), np.int16)
    assert (sound == COUNTING[: len(sound)]).all()
    assert capture.overruns == 0
    assert sum(waits) == pytest.approx(0.32)


def test_long_stall_is_counted_and_the_sound_goes_on_from_now():
    _, capture, waits = bench()
    capture.read()
    waits.append(0.4)
    assert np.frombuffer(capture.read(), np.int16)[0] == round(0.416 * 48_000)
    assert capture.overruns == 1


def test_pulled_stethoscope_says_what_to_do():
    card, capture, _ = bench()
    card.unplug()
    with pytest.raises(StethoError, match=r"'usb' stopped \(No such device\). Plug it in again"):
        capture.read()
    capture.close()


def test_capture_does_not_import_numpy():
    code = "import sys, appliance.devices.capture; print(*sys.modules)"
    assert "numpy" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
