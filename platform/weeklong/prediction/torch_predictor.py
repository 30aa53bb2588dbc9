"""A subject's steps from any stored model, in PyTorch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.classifiers.base import apply_in_batches
from weeklong.inference.frames import frames_of
from weeklong.inference.model import Model
from weeklong.inference.outline import Outline
from weeklong.prediction.mixed_precision import classifying
from weeklong.prediction.predictor import Sensors, Steps, each_second
from weeklong.prediction.windows import Part, windows_along
from weeklong.shards.row import Row
from weeklong.training.hardware import best_device


@dataclass(frozen=True)
class TorchPredictor:
    model: Model

    @property
    def outline(self) -> Outline:
        return self.model.card.outline

    @property
    def digest(self) -> str:
        return self.model.digest

    @property
    def has_gpu(self) -> bool:
        return best_device().type == "cuda"

    def steps(self, rows: Iterator[Row], sensors: Sensors, embed: bool) -> Iterator[Steps]:
        model = self.model.to(device := best_device())
        if model.card.along_stretch:
            return each_second(frames_of(model, device, embed), rows, sensors)
        parts = windows_along(model.card, rows, sensors)
        if not embed:
            return self._classify(parts)
        return (
            self._steps(part, part.edges, part.starts, apply_in_batches(model.embed, part.windows, device))
            for part in parts
        )

    def _classify(self, parts: Iterator[Part]) -> Iterator[Steps]:
        card, probabilities_of = self.model.card, classifying(self.model, best_device())
        for part in parts:
            probabilities = probabilities_of(part.windows)
            edges, window_starts = part.edges, part.starts
            if probabilities.ndim == 3 and card.recipe.window.scoring == "window":
                probabilities = probabilities.mean(2)
            elif probabilities.ndim == 3:
                # One answer a sample: a step ends each second, and wherever the answer changes.
                samples = probabilities.transpose(0, 2, 1).reshape(-1, probabilities.shape[1])[
                    : len(part.worn)
                ]
                changes = np.flatnonzero(np.diff(samples.argmax(1))) + 1
                cuts = np.union1d(changes, np.arange(0, len(samples), card.step_samples))
                edges = edges[0] + np.append(cuts, len(samples))
                probabilities = np.add.reduceat(samples, cuts) / np.diff(edges).astype(np.float32)[:, None]
                window_starts = part.starts[cuts // card.shape.samples]
            yield self._steps(part, edges, window_starts, probabilities)

    def _steps(self, part: Part, edges: NDArray, window_starts: NDArray, values: NDArray) -> Steps:
        borders_ns, window_start_ns = (
            part.stretch_start_ns + np.rint(places * 1e9 / self.model.card.input.rate_hz).astype(np.int64)
            for places in (edges, window_starts)
        )
        return Steps(
            stretch=np.full(len(values), part.stretch),
            start_ns=borders_ns[:-1],
            end_ns=borders_ns[1:],
            window_start_ns=window_start_ns,
            worn=part.worn[(edges[:-1] + edges[1:]) // 2 - edges[0]],
            probabilities=values,
            activity=values.argmax(1),
        )
