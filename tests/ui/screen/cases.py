"""Puts the generator's own sound behind a teaching case on the screen."""

import numpy as np

from appliance.generator.cases import LOOP_S
from appliance.generator.heart import generate
from appliance.ui import effects, events
from appliance.ui.screen.trace import TraceBuilder


def heard_until(user, position_s):
    """Set the user's trace and playing position as they would be `position_s` into the case that was last asked for."""
    effect = user.asked(effects.PlayCase)[-1]
    sound = generate(effect.case, bpm=effect.bpm, seconds=LOOP_S, seed=effect.seed).sound
    builder = TraceBuilder()
    builder.feed(0.4 * np.resize(sound, round(8000 * position_s)))
    user.trace = builder.trace()
    return user.send(events.PlaybackMoved(position_s))
