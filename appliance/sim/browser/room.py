"""What the simulated chestpiece hears: the patient at the site where it lies, and the noise of the room."""

import math
import threading
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from appliance.constants import SOUND_RATE_HZ, Site
from appliance.dsp.arrays import Floats
from appliance.generator.heart import draw_room
from appliance.generator.loop import Loop
from appliance.sim.analog import Chest
from appliance.sim.board import SimulatedBoard
from appliance.sim.browser.patients import DemoPatient

# From a silent room to one that drowns the heart. The preamplifier's rails are -1 and 1.
NOISE_RMS = (0.0, 0.015, 0.04, 0.08, 0.15, 0.27)
# The chestpiece is off the skin for this long, as it would be in a hand. The kit then starts afresh by itself.
_MOVE_S, _CHANGE_OF_PATIENT_S = 1.2, 3.0


@dataclass(frozen=True)
class Placement:
    patient: DemoPatient
    site: Site  # where the chestpiece lies, is going, or last lay
    lands_s: float  # on the board's clock; infinite while it is held in the air
    noise: int  # an index of `NOISE_RMS`
    # What the preamplifier puts out in either case. The ECG's electrodes stay on.
    on_skin: Chest
    in_air: Chest

    @property
    def is_lifted(self) -> bool:
        return self.lands_s == math.inf


class ExaminationRoom:
    """Any thread may change it. `update` then passes the change on to the board."""

    def __init__(self, board: SimulatedBoard, patient: DemoPatient) -> None:
        self._wires, self._clock = board.wires, board.board.clock
        self._lock = threading.Lock()
        self._heard: Chest | None = None
        self._synthetic_until_s = -math.inf
        site = (patient.generated and patient.generated.best_site) or "aortic"
        self.placement = _placement(patient, site, self._clock.now(), noise=0)
        self.update()

    def place(self, site: Site) -> None:
        with self._lock:
            old, now_s = self.placement, self._clock.now()
            if site != old.site or old.is_lifted:
                lands_s = now_s + _MOVE_S if old.is_lifted else max(old.lands_s, now_s + _MOVE_S)
                self.placement = _placement(old.patient, site, lands_s, old.noise)

    def lift(self) -> None:
        with self._lock:
            self.placement = replace(self.placement, lands_s=math.inf)

    def seat(self, patient: DemoPatient) -> None:
        """The chestpiece is put on the new patient, at the site where it last lay."""
        with self._lock:
            old = self.placement
            self.placement = _placement(patient, old.site, self._clock.now() + _CHANGE_OF_PATIENT_S, old.noise)

    def set_noise(self, noise: int) -> None:
        with self._lock:
            old = self.placement
            self.placement = _placement(old.patient, old.site, old.lands_s, noise)

    def update(self) -> None:
        """Call it for each frame."""
        placement, now_s = self.placement, self._clock.now()
        chest = placement.on_skin if now_s >= placement.lands_s else placement.in_air
        if chest is not self._heard:
            self._synthetic_until_s = (
                math.inf if placement.patient.is_synthetic else min(self._synthetic_until_s, now_s)
            )
            self._heard = chest
            self._wires.put_chest(chest)

    def synthetic_until_s(self) -> float:
        """When the last synthetic patient left, or infinity if one is here now."""
        return self._synthetic_until_s


def _placement(patient: DemoPatient, site: Site, lands_s: float, noise: int) -> Placement:
    chest = patient.chest_at(site)
    room = NOISE_RMS[noise] * _room_noise(len(chest.sound)) if noise else np.zeros(len(chest.sound), np.float32)
    return Placement(
        patient, site, lands_s, noise, replace(chest, sound=chest.sound + room), replace(chest, sound=room)
    )


@lru_cache(maxsize=1)
def _room_noise(length: int) -> Floats:
    loop = Loop(length, SOUND_RATE_HZ)
    draw_room(loop, 1.0, np.random.default_rng(0))
    return loop.samples
