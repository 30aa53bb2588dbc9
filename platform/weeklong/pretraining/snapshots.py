"""The model at even steps of a run: kept as bundles, and scored on labelled people while the workers go on."""

import math
import tempfile
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import ray
import ray.train
from ray.train.v2.api.validation_config import ValidationConfig, ValidationTaskConfig
from ray.util.queue import Queue

from weeklong.inference.model import Model
from weeklong.recipes.schema import Recipe
from weeklong.shards.people import Fingerprint
from weeklong.storage import Location

FOLDER_NAME = "snapshots"
MONITORED_TIMES = 10


class Monitor(Protocol):
    """Scores a model on labelled people."""

    @property
    def people(self) -> Sequence[Fingerprint]: ...

    def __call__(self, model: Model) -> Mapping[str, float]: ...


@dataclass(frozen=True)
class Scored:
    step: int
    scores: Mapping[str, float]
    failure: str = ""


@dataclass(frozen=True)
class Snapshots:
    """What the first worker does with the model at some steps."""

    folder: Location
    kept_at: frozenset[int]
    scored_at: frozenset[int]

    @classmethod
    def over(cls, steps: int, run_folder: Location, kept: int, monitored: bool) -> "Snapshots":
        """The first step is scored too, to show where the run began."""

        def evenly(count: int) -> frozenset[int]:
            return frozenset(math.ceil(steps * part / count) for part in range(1, count + 1))

        scored_at = evenly(kept or MONITORED_TIMES) | {1} if monitored else frozenset()
        return cls(run_folder / FOLDER_NAME, evenly(kept), scored_at)

    def folder_of(self, step: int) -> Location:
        return self.folder / f"step-{step}"

    def report(self, report: dict[str, Any], model: Model) -> None:
        """Make the first worker's report to Ray Train, with the model if it is due to be scored."""
        step = report["step"]
        if step in self.kept_at:
            model.save(self.folder_of(step))
        if step not in self.scored_at:
            ray.train.report(report)
            return
        with tempfile.TemporaryDirectory() as folder:
            model.save(Path(folder))
            ray.train.report(
                report,
                ray.train.Checkpoint.from_directory(folder),
                validation=ValidationTaskConfig({"step": step}),  # type: ignore[call-arg]
            )


def validation_config(monitor: Monitor, recipe: Recipe, messages: Queue) -> ValidationConfig:
    """The scoring task reserves no core, or it would wait until the workers had given up theirs.

    It is sent the recipe for the sake of its plug-ins, without which it could not open the model.
    """
    return ValidationConfig(
        partial(_score, [ray.put((monitor, recipe))], messages), ray_remote_kwargs={"num_cpus": 0}
    )


def _score(monitors: list[Any], messages: Queue, checkpoint: Any, step: int) -> dict[str, float]:
    try:
        monitor, _ = ray.get(monitors[0])
        with checkpoint.as_directory() as folder:
            scores = dict(monitor(Model.load(Path(folder))))
    except Exception as error:  # a score that fails is no reason to stop the training
        traceback.print_exc()
        messages.put(Scored(step, {}, f"{type(error).__name__}: {error}"[:300]))
        return {}
    messages.put(Scored(step, scores))
    return scores
