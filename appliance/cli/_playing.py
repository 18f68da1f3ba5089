"""Sends generated sound to the speaker or the DAC."""

from collections.abc import Iterable
from contextlib import closing

import numpy as np
import soxr

from appliance.constants import SOUND_RATE_HZ
from appliance.daemon.workers import priority
from appliance.devices.board import Board
from appliance.devices.dac import Dac
from appliance.devices.sound_cards import OutputCard
from appliance.devices.speaker import QUEUE_S, Speaker
from appliance.dsp.arrays import Floats
from appliance.errors import StethoError
from appliance.settings.config import Config

_BLOCK = 128


def play(loop: Floats, rate_hz: int, seconds: float, to: str, config: Config, board: Board) -> None:
    """Plays `loop` repeatedly for `seconds`, and returns when it has finished. `to` is "speaker" or "dac"."""
    if rate_hz != SOUND_RATE_HZ:
        # Resample three repeats and keep the middle one, so that the loop's seam is filtered like any other place.
        resampled = soxr.resample(np.tile(loop, 3), rate_hz, SOUND_RATE_HZ)
        loop = np.array_split(resampled, 3)[1]
    count = round(seconds * SOUND_RATE_HZ)
    blocks = (loop[np.arange(at, min(at + _BLOCK, count)) % len(loop)] for at in range(0, count, _BLOCK))
    priority.raise_to(priority.SOUND)
    try:
        if to == "dac":
            Dac(board.open_dac_spi, config.dac.chip, priority.SleepGuard().check).play(blocks)
        else:
            _to_speaker(blocks, config, board)
    finally:
        priority.drop()


def _to_speaker(blocks: Iterable[Floats], config: Config, board: Board) -> None:
    clock, ceiling = board.clock, 10 ** (config.audio.ceiling_db / 20)
    card = OutputCard(config, board.open_pcm, board.sound_cards)
    with closing(Speaker(card, clock.now, in_background=lambda job: job())) as speaker:
        due_s = clock.now()
        for block in blocks:
            if speaker.problem:
                raise StethoError(speaker.problem)
            speaker.play(block * ceiling)
            due_s += len(block) / SOUND_RATE_HZ
            clock.sleep(due_s - clock.now())
        clock.sleep(QUEUE_S)
