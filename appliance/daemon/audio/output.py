"""Passes the live stream, or a playback in its place, through the listening chain to the speaker."""

from collections.abc import Callable

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.devices.board import Board
from appliance.devices.sound_cards import OutputCard
from appliance.devices.speaker import Speaker
from appliance.dsp.arrays import Floats
from appliance.dsp.listening import ListeningChain, ListeningSettings
from appliance.settings.config import Config
from appliance.ui.effects import Settings

# In samples. A block may be this much longer than the cushion. Any more is filler for a gap, and is too old to play.
_LONGEST_BLOCK = SOUND_RATE_HZ // 8
_LONGEST_JUMP = SOUND_RATE_HZ * 30 // 1000  # the samples that one call of `ListeningChain.interrupt` safely covers

Source = Callable[[int], Floats]  # returns the requested number of samples without waiting


def _listening(settings: Settings) -> ListeningSettings:
    return ListeningSettings(settings.mode, settings.band_hz, settings.volume, settings.output, settings.auto_gain)


class AudioOutput:
    """The listening chain and the speaker.

    `play` runs in the receiver's thread. Other threads set `settings` and `source`, and call `interrupt`. While
    `source` is set, its sound is played in place of the live stream.
    """

    def __init__(self, config: Config, board: Board, settings: Settings, *, analog_bands: bool) -> None:
        audio = config.audio
        self.speaker = Speaker(OutputCard(config, board.open_pcm, board.sound_cards), board.clock.now)
        self.chain = ListeningChain(
            _listening(settings), analog_bands=analog_bands, ceiling_db=audio.ceiling_db, mains_hz=audio.mains_hz
        )
        self.settings = self._applied = settings
        self.source: Source | None = None
        self._playing: Source | None = None
        self._interrupted = False

    def interrupt(self) -> None:
        """Call this just before the input jumps, as it does at a change of band, to avoid a click."""
        self._interrupted = True

    def play(self, sound: Floats) -> None:
        settings, source, block = self.settings, self.source, sound
        if len(block) > _LONGEST_BLOCK:
            block = block[-_LONGEST_BLOCK - round(self.speaker.present_cushion_s * SOUND_RATE_HZ) :]
        if source:
            block = source(len(block))
        if not self.speaker.has_card:  # a headless kit spends no battery on sound that nobody hears
            self._interrupted = True
            self.speaker.play(block[:0])
            return
        if settings is not self._applied:
            self._applied = settings
            self.chain.change(_listening(settings))
        if self._interrupted or source is not self._playing or len(block) < len(sound):
            self._interrupted, self._playing = False, source
            self.speaker.play(self._across_jump(block))
        else:
            self.speaker.play(self.chain.process(block))

    def _across_jump(self, block: Floats) -> Floats:
        """Processes a block that may have a jump anywhere in it.

        One interruption of the chain covers only a short time, so a long block is split and each piece gets its own.
        """
        pieces = []
        for piece in np.array_split(block, len(block) // _LONGEST_JUMP + 1):
            self.chain.interrupt()
            pieces.append(self.chain.process(piece))
        return np.concatenate(pieces)
