import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from appliance.analysis.features import INPUTS
from appliance.analysis.model import trained
from appliance.analysis.network import Network

FRAMES = np.random.default_rng(0).normal(size=(330, INPUTS)).astype(np.float32)


def at_once(inputs):
    return Network(trained().sound).feed(inputs, 0)[0]


@settings(max_examples=6)
@given(st.lists(st.integers(1, len(FRAMES)), max_size=6, unique=True), st.integers(0, 9))
def test_streaming_gives_the_same_outputs_as_running_on_all_the_input_so_far(ends, uncertain):
    network, outputs, fed = Network(trained().sound), at_once(FRAMES)[:0], 0
    for end in sorted({*ends, len(FRAMES)}):
        certain = max(end - uncertain - fed, 0)
        fresh, final = network.feed(FRAMES[fed:end], certain)
        np.testing.assert_allclose(np.concatenate([outputs, fresh]), at_once(FRAMES[:end]), atol=2e-3)
        outputs, fed = np.concatenate([outputs, fresh[:final]]), fed + certain
    assert len(outputs) > len(FRAMES) - 90
