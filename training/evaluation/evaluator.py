"""The recordings of one split, and the analysis under test."""

from functools import cached_property
from pathlib import Path

import numpy as np
import soxr

from appliance.analysis.analyzer import analyze
from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Findings, Lungs
from appliance.analysis.lungs.live import LiveLungs
from appliance.analysis.lungs.method import LungMethod
from appliance.analysis.lungs.model import LungModel, trained_lungs
from appliance.analysis.model import Model
from appliance.analysis.model_method import ModelMethod
from appliance.constants import SOUND_RATE_HZ
from appliance.dsp.arrays import Floats
from training import corpus
from training.corpus import CorpusRecording, EcgRecord

HEART_SETS = ("circor", "cinc", "unseen")


class Evaluator:
    def __init__(
        self,
        folder: Path,
        recordings: list[CorpusRecording],
        model: Model,
        method: str = "model",
        lung_model: LungModel | None = None,
    ) -> None:
        self._lung_model = lung_model or trained_lungs()
        self._whole_lungs: dict[tuple[str, str], Lungs] = {}
        self._folder, self._recordings, self._model, self._method = folder, recordings, model, method
        self._whole: dict[tuple[str, str], Findings] = {}

    @cached_property
    def leads(self) -> list[EcgRecord]:
        return corpus.load_leads(self._folder)

    @cached_property
    def chests(self) -> list[CorpusRecording]:
        splits = sorted({r.row["split"] for r in self._recordings})
        return [chest for split in splits for chest in corpus.load_chests(self._folder, split) if not chest.unclear]

    def of(self, *sets: str, labelled: bool = False, **columns: str) -> list[CorpusRecording]:
        chosen = [r for r in self._recordings if r.row["set"] in sets and columns.items() <= r.row.items()]
        return [r for r in chosen if len(r.segments) or not labelled]

    def hear(self, sound: Floats, ecg: Floats | None = None) -> Findings:
        sound, *leads = _in_16_bits(np.array([sound] if ecg is None else [sound, ecg]))
        if self._method != "model":
            return analyze(sound, RATE_HZ, ecg=leads[0] if leads else None, method=self._method)
        method = ModelMethod(self._model, RATE_HZ, RATE_HZ if leads else None)
        method.feed(sound, *leads)
        return method.finish()

    def whole(self, recording: CorpusRecording) -> Findings:
        """The findings for its sound as it is, which several tasks share."""
        key = recording.row["set"], recording.row["name"]
        if key not in self._whole:
            self._whole[key] = self.hear(recording.sound)
        return self._whole[key]

    def hear_lungs(self, sound: Floats) -> Lungs:
        method = LungMethod(self._lung_model, RATE_HZ)
        method.feed(_in_16_bits(sound))
        return method.finish().lungs or Lungs()

    def hear_lungs_live(self, sound: Floats) -> list[Lungs]:
        """What is shown after each half second."""
        live, fast, step = LiveLungs(self._lung_model), soxr.resample(sound, RATE_HZ, SOUND_RATE_HZ), SOUND_RATE_HZ // 2
        return [live.feed(fast[start : start + step], None) for start in range(0, len(fast), step)]

    def whole_lungs(self, recording: CorpusRecording) -> Lungs:
        key = recording.row["set"], recording.row["name"]
        if key not in self._whole_lungs:
            self._whole_lungs[key] = self.hear_lungs(recording.sound)
        return self._whole_lungs[key]


def _in_16_bits(samples: Floats) -> Floats:
    """As a file would hold them."""
    return np.round(samples / max(np.abs(samples).max(), 1) * (2**15 - 1)) / 2**15
