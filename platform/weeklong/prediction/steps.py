"""A classifier's answers along a recording, as steps of time that tile each stretch."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from weeklong.inference.model import Model
from weeklong.prediction.quick import classifying
from weeklong.prediction.walk import Part, walk
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class Steps:
    """Consecutive steps of one stretch. Times are on the recording's own clock."""

    stretch: NDArray[np.int64]
    start_ns: NDArray[np.int64]
    end_ns: NDArray[np.int64]
    window_start_ns: NDArray[np.int64]
    worn: NDArray[np.bool_]
    probabilities: NDArray[np.float32]
    """(step, class)"""
    activity: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.start_ns)

    def __getitem__(self, part: slice) -> "Steps":
        arrays: dict[str, Any] = {field.name: getattr(self, field.name)[part] for field in fields(self)}
        return replace(self, **arrays)

    def __add__(self, later: "Steps") -> "Steps":
        names = [field.name for field in fields(self)]
        return Steps(**{name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in names})

    @property
    def confidence(self) -> NDArray[np.float32]:
        return self.probabilities[np.arange(len(self)), self.activity]


def times_ns(part: Part, places: NDArray[np.int64], rate_hz: float) -> NDArray[np.int64]:
    return part.stretch_start_ns + np.rint(places * 1e9 / rate_hz).astype(np.int64)


def classify(model: Model, data: ShardSet, shard: Shard, device: torch.device) -> Iterator[Steps]:
    card, rate_hz = model.card, model.card.input.rate_hz
    probabilities_of = classifying(model, device)
    for part in walk(card, data, shard):
        probabilities = probabilities_of(part.windows)
        edges, window_starts = part.edges, part.starts
        if probabilities.ndim == 3 and card.recipe.window.scoring == "window":
            probabilities = probabilities.mean(2)
        elif probabilities.ndim == 3:
            # One answer a sample: a step ends each second, and wherever the answer changes.
            samples = probabilities.transpose(0, 2, 1).reshape(-1, probabilities.shape[1])[: len(part.worn)]
            changes = np.flatnonzero(np.diff(samples.argmax(1))) + 1
            cuts = np.union1d(changes, np.arange(0, len(samples), card.step_samples))
            edges = edges[0] + np.append(cuts, len(samples))
            probabilities = np.add.reduceat(samples, cuts) / np.diff(edges).astype(np.float32)[:, None]
            window_starts = part.starts[cuts // card.shape.samples]
        borders_ns, middles = times_ns(part, edges, rate_hz), (edges[:-1] + edges[1:]) // 2
        yield Steps(
            stretch=np.full(len(probabilities), part.stretch),
            start_ns=borders_ns[:-1],
            end_ns=borders_ns[1:],
            window_start_ns=times_ns(part, window_starts, rate_hz),
            worn=part.worn[middles - edges[0]],
            probabilities=probabilities,
            activity=probabilities.argmax(1),
        )
