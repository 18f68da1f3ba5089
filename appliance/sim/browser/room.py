"""Models what the simulated chestpiece hears: the patient at the current site, and the noise of the room."""

import math
import threading
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from appliance.constants import SOUND_RATE_HZ, Site
from appliance.dsp.arrays import Floats
from appliance.generator.heart import draw_room
from appliance.generator.loop import Loop
from appliance.sim.analog import RATE_HZ, Chest
from appliance.sim.board import SimulatedBoard
from appliance.sim.browser.patients import DemoPatient

# The levels run from a silent room to one that drowns the heart. The preamplifier clips at -1 and 1.
NOISE_RMS = (0.0, 0.015, 0.04, 0.08, 0.15, 0.27)
# The chestpiece is off the skin for this long, as it would be in a real hand, so that the kit notices a new contact.
_MOVE_S, _CHANGE_OF_PATIENT_S = 1.2, 3.0


@dataclass(frozen=True)
class RoomState:
    """Who the patient is, where the chestpiece is, and what it hears on and off the skin."""

    patient: DemoPatient
    site: Site  # where the chestpiece is, is moving to, or last was
    contact_s: float  # when it touches the skin, on the board's clock; infinite while it is lifted
    noise: int  # an index of `NOISE_RMS`
    on_skin: Chest  # the patient's sound at that site, with the room's noise
    in_air: Chest  # the room's noise alone, and the ECG, whose electrodes stay on

    @property
    def is_lifted(self) -> bool:
        return self.contact_s == math.inf


class ExaminationRoom:
    """The patient, the chestpiece and the noise. Any thread may change them, and `update` tells the board."""

    def __init__(self, board: SimulatedBoard, patient: DemoPatient) -> None:
        self._wires, self._clock = board.wires, board.board.clock
        self._lock = threading.Lock()
        self._current_chest: Chest | None = None
        self._synthetic_until_s = -math.inf
        self._patient_ready_s = -math.inf  # when the last change of patient ends
        self.current = _room_state(patient, patient.first_site, self._clock.now(), noise=0)
        self.update()

    def place(self, site: Site) -> None:
        with self._lock:
            old = self.current
            if site != old.site or old.is_lifted:
                # Making the sound takes time, which must not count as time off the skin.
                lifted = _room_state(old.patient, site, math.inf, old.noise)
                self.current = replace(lifted, contact_s=max(self._clock.now() + _MOVE_S, self._patient_ready_s))

    def lift(self) -> None:
        with self._lock:
            self.current = replace(self.current, contact_s=math.inf)

    def change_patient(self, patient: DemoPatient) -> None:
        """The chestpiece and the electrodes come off, and go on the new patient where they were before."""
        with self._lock:
            lifted = _room_state(patient, self.current.site, math.inf, self.current.noise)
            self._patient_ready_s = self._clock.now() + _CHANGE_OF_PATIENT_S
            self.current = replace(lifted, contact_s=self._patient_ready_s)

    def set_noise(self, noise: int) -> None:
        with self._lock:
            old = self.current
            self.current = _room_state(old.patient, old.site, old.contact_s, noise)

    def update(self) -> None:
        """Gives the board the signal that the chestpiece hears now. Call it for each of the daemon's frames."""
        room, now_s = self.current, self._clock.now()
        self._wires["ecg_off"] = now_s < self._patient_ready_s
        chest = room.on_skin if now_s >= room.contact_s else room.in_air
        if chest is not self._current_chest:
            self._synthetic_until_s = math.inf if room.patient.is_synthetic else min(self._synthetic_until_s, now_s)
            self._current_chest = chest
            self._wires.put_chest(chest)

    def is_breathing_in(self) -> bool:
        generated = self.current.patient.generated
        return bool(generated and generated.is_breathing_in(self._wires["made"] / RATE_HZ))

    def synthetic_until_s(self) -> float:
        """When the last synthetic patient left, or infinity if one is here now."""
        return self._synthetic_until_s


def _room_state(patient: DemoPatient, site: Site, contact_s: float, noise: int) -> RoomState:
    chest = patient.chest_at(site)
    noise_samples = (
        NOISE_RMS[noise] * _room_noise(len(chest.sound)) if noise else np.zeros(len(chest.sound), np.float32)
    )
    on_skin = replace(chest, sound=chest.sound + noise_samples)
    in_air = replace(chest, sound=noise_samples)
    return RoomState(patient, site, contact_s, noise, on_skin, in_air)


@lru_cache(maxsize=1)
def _room_noise(length: int) -> Floats:
    loop = Loop(length, SOUND_RATE_HZ)
    draw_room(loop, 1.0, np.random.default_rng(0))
    return loop.samples
