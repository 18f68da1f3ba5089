"""Loads the trained lung network, and names the columns of its output."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from appliance.analysis.findings import LungSound
from appliance.analysis.model import WEIGHTS_FOLDER, model_name, read_weights
from appliance.analysis.network import Weights

# Each column of the output is the log odds of one of these, for one frame.
WHEEZE = 0
CRACKLES = 1
BREATHING = 2  # the chestpiece is on a chest whose breathing can be heard
MASKED = 3  # noise is louder than the chest
OUTPUTS = 4
TREBLE_DB = OUTPUTS  # `frame_outputs` adds this measured column: the level at the pitches of fine crackles
COLUMNS: dict[LungSound, int] = {"wheeze": WHEEZE, "crackles": CRACKLES}

NETWORK = "lungs"


@dataclass(frozen=True)
class LungModel:
    """The lung network's weights, with its calibration and a name that identifies them."""

    weights: Weights
    # For wheeze and then for crackles: the slope from score to log odds, and the threshold on the score.
    calibration: tuple[tuple[float, float], ...] = ((1.0, 0.0), (1.0, 0.0))
    name: str = ""


@cache
def trained_lungs(folder: Path = WEIGHTS_FOLDER) -> LungModel:
    """Load the network from this folder, or from the package if the folder has none."""
    weights = read_weights(folder, NETWORK)
    name = model_name(weights)
    calibration = weights.pop("calibration", np.array(LungModel.calibration))  # a checkpoint has none
    return LungModel(weights, tuple(map(tuple, calibration.tolist())), name)
