import numpy as np
import pytest

from appliance.constants import SOUND_RATE_HZ
from appliance.daemon.analysis.analyst import Analyst
from appliance.dsp.history import History
from appliance.dsp.timebase import SOUND_PER_ECG, Chunk, StreamGap
from appliance.generator.heart import generate
from tests.daemon.stepped import SteppedWorld

STEP = SOUND_RATE_HZ // 2


def heart(bpm):
    return generate("normal", bpm=bpm, seconds=14, seed=0).cut(14)


def gap(middle_s, length_s):
    start, stop = (round((middle_s + side * length_s / 2) * SOUND_RATE_HZ) for side in (-1, 1))
    return StreamGap(start, stop, "the sampler was late")


def rates(made, gaps):
    """The rate after each half second, from the sixth second on."""
    sound = made.sound.copy()
    for span in gaps:
        sound[span.start : span.stop] = 0
    history, readings = History(), []
    with SteppedWorld() as world:
        analyst = Analyst(history, world, world, False, readings.append)
        world.start("analyst", analyst.run)
        for at in range(0, len(sound), STEP):
            begun = tuple(span for span in gaps if at <= span.start < at + STEP)
            history.append(Chunk(at, sound[at : at + STEP], np.zeros(STEP // SOUND_PER_ECG), begun))
            world.until(lambda count=at // STEP: len(readings) > count, 5)
    return [reading.heart_rate_bpm for reading in readings[12:]]


@pytest.mark.parametrize(("bpm", "nth", "length_s"), [(50, 0, 0.098), (110, 0, 0.098), (160, 1, 0.2), (200, 1, 0.2)])
def test_a_gap_that_swallows_one_sound_withholds_the_rate_until_it_is_right(bpm, nth, length_s):
    made = heart(bpm)
    lost = [sound for sound in made.sounds if sound.start > 6][nth]
    shown = rates(made, [gap((lost.start + lost.end) / 2, length_s)])
    given = [rate for rate in shown if rate]
    assert given == pytest.approx([bpm] * len(given), rel=0.05)
    assert None in shown
    assert shown[-1]


def test_a_gap_across_two_steps_counts_with_its_whole_length():
    assert None in rates(heart(72), [gap(7.0, 0.06)])


@pytest.mark.parametrize(("count", "is_withheld"), [(3, False), (6, True)])
def test_brief_gaps_withhold_the_rate_only_when_there_are_many(count, is_withheld):
    shown = rates(heart(72), [gap(7.05 + 0.07 * number, 0.02) for number in range(count)])
    assert shown
    assert (None in shown) == is_withheld, shown
