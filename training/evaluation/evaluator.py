"""Gives the evaluation's tasks the recordings of one split, and the analysis that is being scored."""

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
    """Selects recordings and analyses them, with the chosen weights and method."""

    def __init__(
        self,
        folder: Path,
        recordings: list[CorpusRecording],
        model: Model,
        method: str = "model",
        lung_model: LungModel | None = None,
    ) -> None:
        self._lung_model = lung_model or trained_lungs()
        self._lungs: dict[tuple[str, str], Lungs] = {}
        self._folder, self._recordings, self._model, self._method = folder, recordings, model, method
        self._findings: dict[tuple[str, str], Findings] = {}

    @cached_property
    def leads(self) -> list[EcgRecord]:
        return corpus.load_leads(self._folder)

    @cached_property
    def chests(self) -> list[CorpusRecording]:
        """The usable lung recordings of the same split."""
        splits = sorted({r.row["split"] for r in self._recordings})
        return [chest for split in splits for chest in corpus.load_chests(self._folder, split) if not chest.unclear]

    def of(self, *sets: str, labelled: bool = False, **columns: str) -> list[CorpusRecording]:
        """The recordings of these sets whose index rows have these `columns`.

        With `labelled`, only those that have labels.
        """
        chosen = [r for r in self._recordings if r.row["set"] in sets and columns.items() <= r.row.items()]
        return [r for r in chosen if len(r.segments) or not labelled]

    def analyze_heart(self, sound: Floats, ecg: Floats | None = None) -> Findings:
        sound, *leads = _in_16_bits(np.array([sound] if ecg is None else [sound, ecg]))
        if self._method != "model":
            return analyze(sound, RATE_HZ, ecg=leads[0] if leads else None, method=self._method)
        method = ModelMethod(self._model, RATE_HZ, RATE_HZ if leads else None)
        method.feed(sound, *leads)
        return method.finish()

    def findings_of(self, recording: CorpusRecording) -> Findings:
        """The findings for the unaltered recording. They are cached, because several tasks need them."""
        key = recording.row["set"], recording.row["name"]
        if key not in self._findings:
            self._findings[key] = self.analyze_heart(recording.sound)
        return self._findings[key]

    def analyze_lungs(self, sound: Floats) -> Lungs:
        method = LungMethod(self._lung_model, RATE_HZ)
        method.feed(_in_16_bits(sound))
        return method.finish().lungs or Lungs()

    def analyze_lungs_live(self, sound: Floats) -> list[Lungs]:
        """The live lung findings after each half second."""
        live, fast, step = LiveLungs(self._lung_model), soxr.resample(sound, RATE_HZ, SOUND_RATE_HZ), SOUND_RATE_HZ // 2
        return [live.feed(fast[start : start + step], None) for start in range(0, len(fast), step)]

    def lungs_of(self, recording: CorpusRecording) -> Lungs:
        """The lung findings for the unaltered recording, which are also cached."""
        key = recording.row["set"], recording.row["name"]
        if key not in self._lungs:
            self._lungs[key] = self.analyze_lungs(recording.sound)
        return self._lungs[key]


def _in_16_bits(samples: Floats) -> Floats:
    """Round the samples as a 16-bit file would, after scaling them down if they would clip."""
    return np.round(samples / max(np.abs(samples).max(), 1) * (2**15 - 1)) / 2**15
