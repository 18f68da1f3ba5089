import numpy as np
import pytest

from appliance.analysis.features import RATE_HZ
from appliance.analysis.hum import HumRemover


@pytest.mark.parametrize("pieces", [1, 13, 16])
@pytest.mark.parametrize("hz", [49.9, 60.1])
def test_hum_is_taken_out_of_a_stream_without_a_click(hz, pieces):
    angle, remover = 2 * np.pi * hz * np.arange(8 * RATE_HZ) / RATE_HZ, HumRemover()
    hum = (np.sin(angle) + 0.3 * np.sin(3 * angle + 1)).astype(np.float32)
    left = np.concatenate([remover.process(piece) for piece in np.array_split(hum, pieces)])
    assert np.abs(left[2 * RATE_HZ :]).max() < 0.02
