"""Constants and type names that every layer shares. The module imports only `typing`, so it loads quickly."""

from typing import Literal, get_args

SOUND_RATE_HZ = 8000
ECG_RATE_HZ = 1000
MIN_RATE_HZ, MAX_RATE_HZ = 400, 192_000  # the sample rates of sound that can be read and analysed
MIN_ECG_RATE_HZ = 100  # the lowest sample rate of a file that contains only an ECG
MASKING_GAP_S = 0.05  # a gap of this length can hide a whole S2

# Nominal band -> cut-off of its second-order Butterworth low-pass, 0.707 / (2 pi R C) with R = 4.7 kOhm.
# The order is that of the 4051's inputs Y0 to Y4.
BAND_CUTOFFS_HZ = {120: 108.8, 240: 239.4, 500: 509.0, 1000: 1088.0, 2000: 2394.0}
BANDS_HZ = tuple(BAND_CUTOFFS_HZ)
POWER_ON_BAND_HZ = 1000  # the band that the pull resistors select until the GPIO pins are driven
COUPLING_HZ = 20.0  # the cut-off of the preamplifier's first-order high-pass

Mode = Literal["bell", "diaphragm", "heart", "lung", "wide"]
# The analog band that each listening mode selects.
MODE_BANDS_HZ: dict[Mode, int] = {"bell": 240, "diaphragm": 1000, "heart": 1000, "lung": 2000, "wide": 2000}

Output = Literal["headphones", "speaker"]
MAX_VOLUME = 15  # 0 is mute

Organ = Literal["heart", "lung"]
ORGANS: tuple[Organ, ...] = get_args(Organ)
HeartSite = Literal["aortic", "pulmonary", "tricuspid", "mitral"]
# The lung sites are on the back. Their order lets the examiner compare left and right at each height.
LungSite = Literal["upper left", "upper right", "middle right", "middle left", "lower left", "lower right"]
Site = Literal[HeartSite, LungSite]
SITES: dict[Organ, tuple[Site, ...]] = {"heart": get_args(HeartSite), "lung": get_args(LungSite)}

AgeGroup = Literal["infant", "toddler", "preschool", "school age", "adolescent", "adult"]
AGE_GROUPS: tuple[AgeGroup, ...] = get_args(AgeGroup)

DateSource = Literal["network", "module", "hand"]
# The reasons why sound was not stored. "empty" means that a recording ended before its first sample.
DiskFault = Literal["full", "read-only", "denied", "failed", "too slow", "empty"]

Button = Literal["band", "louder", "quieter", "record"]
BUTTONS: tuple[Button, ...] = ("band", "louder", "quieter", "record")  # from left to right, as the screen labels them
