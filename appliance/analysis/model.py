"""Loads the trained networks for the heart and the ECG, and names the columns of their outputs."""

import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from appliance import __version__
from appliance.analysis.findings import Timing
from appliance.analysis.network import Weights
from appliance.dsp.arrays import Floats

# Each network has a file of its own, since they were trained on data under different licences.
WEIGHTS_FOLDER = Path(__file__).with_name("weights")

# Columns of the sound network's output. The first five are one softmax.
S1, SYSTOLE, S2, DIASTOLE, NO_HEART = range(5)
STATES = slice(0, 5)
SYSTOLIC_MURMUR = 5  # to be averaged over the frames of systole
DIASTOLIC_MURMUR = 6  # to be averaged over the frames of diastole
SOUNDING = 7  # a murmur can be heard in this frame
UNCLEAR = 8  # the signal is too poor to judge a murmur; to be averaged over all frames
TIMING = slice(9, 13)  # one column for each of TIMINGS; to be averaged over the frames of the murmur's phase
TIMINGS: tuple[Timing, ...] = ("early", "mid", "late", "holo")
MUFFLED = 13  # the sound came through the 120 or 240 Hz band, or a similar filter; to be averaged over all frames
GATED = 14  # a noise gate turned down systole and diastole, and any murmur; to be averaged over all frames
ELECTRICAL = 15  # the signal is an ECG rather than sound
OUTPUTS = 16

# Columns of the ECG network's output.
QRS = 0  # the frame is within 50 ms of the tip of a QRS
ODD = 1  # that QRS has the shape of a ventricular beat
READABLE = 2  # the signal is an ECG in which a QRS would be visible
ECG_OUTPUTS = 3

# Columns of the rhythm network's output, whose frames are beats.
EARLY = 0  # an extra beat ends this interval
FIBRILLATING = 1  # the rhythm is atrial fibrillation
RHYTHM_OUTPUTS = 2

NETWORKS = ("sound", "ecg", "rhythm")


@dataclass(frozen=True)
class Calibration:
    """Turns the sound network's scores into murmur verdicts.

    It is fitted after training, on subjects that the network never saw, and is stored in the network's file.
    """

    slope: float = 1.0  # the log odds of a systolic murmur are slope * score + offset
    offset: float = 0.0
    diastolic_offset: float = 0.0  # the offset for the diastolic score, which has the same slope
    unclear_from: float = 0.0  # this and the next two are thresholds on the logits UNCLEAR, MUFFLED and GATED
    muffled_from: float = 0.0
    gated_from: float = 0.0


@dataclass(frozen=True)
class Model:
    """The weights of the three networks, with the calibration and a name that identifies them."""

    sound: Weights
    ecg: Weights
    rhythm: Weights
    calibration: Calibration
    name: str = ""


def sigmoid(logits: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(logits / 2)


@cache
def trained(folder: Path = WEIGHTS_FOLDER) -> Model:
    """Load the networks from this folder. Any that it lacks come from the package."""
    sound, ecg, rhythm = (read_weights(folder, name) for name in NETWORKS)
    name = model_name(sound, ecg, rhythm)
    calibration = Calibration(*sound.pop("calibration", np.zeros(0)).tolist())  # a checkpoint has none
    return Model(sound, ecg, rhythm, calibration, name)


def model_name(*networks: Weights) -> str:
    """The package's version and a checksum of the weights."""
    checksum = zlib.crc32(b"".join(values.tobytes() for arrays in networks for values in arrays.values()))
    return f"{__version__}+{checksum:08x}"


def read_weights(folder: Path, name: str) -> dict[str, Floats]:
    """Read one network's arrays from this folder, or from the package if the folder has no such file."""
    path = folder / f"{name}.npz"
    with np.load(path if path.exists() else WEIGHTS_FOLDER / path.name, allow_pickle=False) as stored:
        return {key: np.asarray(values, np.float32) for key, values in sorted(stored.items())}
