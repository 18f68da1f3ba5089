"""The listening screen's header is cached between frames."""

from dataclasses import fields, replace

import numpy as np

from appliance.ui.screen.render import render
from appliance.ui.screen.views import ChargeSign, LiveBody, View
from appliance.ui.screen.wave import Wave

FIRST = LiveBody(
    72, "No murmur", False, 90, None, "Heart", ChargeSign(9, True), 1.0, False, "#1", Wave(np.zeros((2, 128)))
)
OTHER = LiveBody(
    140, "Murmur", True, 10, "rhythm", "Bell", None, 2.0, True, "#2", Wave(np.ones((2, 128))), FIRST.sound, True, "Hold"
)


def test_the_cached_header_is_redrawn_when_anything_in_it_changes():
    changed = [View(replace(FIRST, **{field.name: getattr(OTHER, field.name)})) for field in fields(LiveBody)]
    blinked, translated = View(FIRST, elapsed_s=0.8), View(FIRST, language="es")
    assert not np.array_equal(render(translated), render(View(FIRST))), "the header needs a translated word"
    for view in (*changed, blinked, translated):
        cache = {}
        render(View(FIRST), cache)
        expected = render(view)
        assert np.array_equal(render(view, cache), expected), f"the first frame of {view} is stale"
        assert np.array_equal(render(view, cache), expected), f"the second frame of {view} is wrong"
