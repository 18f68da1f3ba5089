"""The recordings of one split, and the analysis under test."""

from functools import cached_property
from pathlib import Path

import numpy as np

from appliance.analysis.analyzer import analyze
from appliance.analysis.features import RATE_HZ
from appliance.analysis.findings import Findings
from appliance.analysis.model import Model
from appliance.analysis.model_method import ModelMethod
from appliance.dsp.arrays import Floats
from training import corpus
from training.corpus import Lead, Recording

HEART_SETS = ("circor", "cinc", "unseen")


class Bench:
    def __init__(self, folder: Path, recordings: list[Recording], model: Model, method: str = "model") -> None:
        self._folder, self._recordings, self._model, self._method = folder, recordings, model, method
        self._whole: dict[tuple[str, str], Findings] = {}

    @cached_property
    def leads(self) -> list[Lead]:
        return corpus.load_leads(self._folder)

    @cached_property
    def chests(self) -> list[Recording]:
        splits = sorted({r.row["split"] for r in self._recordings})
        return [chest for split in splits for chest in corpus.load_chests(self._folder, split)]

    def of(self, *sets: str, labelled: bool = False, **columns: str) -> list[Recording]:
        chosen = [r for r in self._recordings if r.row["set"] in sets and columns.items() <= r.row.items()]
        return [r for r in chosen if len(r.segments) or not labelled]

    def hear(self, sound: Floats, ecg: Floats | None = None) -> Findings:
        """As from a file of 16 bits."""
        channels = np.array([sound] if ecg is None else [sound, ecg])
        sound, *leads = np.round(channels / max(np.abs(channels).max(), 1) * (2**15 - 1)) / 2**15
        if self._method != "model":
            return analyze(sound, RATE_HZ, ecg=leads[0] if leads else None, method=self._method)
        method = ModelMethod(self._model, RATE_HZ, RATE_HZ if leads else None)
        method.feed(sound, *leads)
        return method.finish()

    def whole(self, recording: Recording) -> Findings:
        """The findings for its sound as it is, which several tasks share."""
        key = recording.row["set"], recording.row["name"]
        if key not in self._whole:
            self._whole[key] = self.hear(recording.sound)
        return self._whole[key]
