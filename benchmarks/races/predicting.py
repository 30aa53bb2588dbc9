"""A week's time line from its shard. Reading and preparing the pair is the same for any model, and left out."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import torch
from torch.utils.flop_counter import FlopCounterMode

from races.race import CORES, Race, within
from races.steps import CPU, peak_flops
from simulated_files import copy_cohort, ingest_here, labelled_shards, simulate_day
from weeklong.evaluation.study import Study
from weeklong.inference.model import Model
from weeklong.prediction.timeline import Options, Timeline
from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe
from weeklong.training.hardware import keep_freed_memory

DAYS = 7
SHORT_TRAINING = ["pretrain.train.steps=100", "classifier.train.steps=300"]
"""It does not change the network's speed."""


def _compare(ours: pa.Table, theirs: pa.Table) -> str:
    own, other = ours.to_pandas(), theirs.to_pandas()
    own = own[own["worn"]]
    at = np.searchsorted(other["start"], own["start"], "right").clip(1) - 1
    differing = np.mean(own["activity"].to_numpy() != other["activity"].to_numpy()[at])
    return within("activity (share of worn time)", differing, 0.1)


def predict(folder: Path) -> Iterator[Race]:
    torch.set_num_threads(CORES)
    keep_freed_memory()
    simulate_day(folder / "day")
    week = ingest_here(copy_cohort(folder / "day", DAYS, 1, folder), folder / "week")
    labelled = labelled_shards(folder, subjects=6, hours=1)

    def fitted(recipe: str, overrides: list[str]) -> Model:
        study = Study(load_recipe(recipe, overrides), labelled)
        return study.fit(study.load_windows(), (), CPU)

    def timeline(model: Model) -> pa.Table:
        return pa.concat_tables(Timeline(model, week, week.shards[0], Options(), CPU))

    ours, theirs = fitted(DEFAULT_RECIPE, SHORT_TRAINING), fitted("xgboost", ["window.scoring=window"])

    def figures(_: float) -> dict[str, float]:
        with FlopCounterMode(display=False) as counter:
            ours(torch.zeros(1, *ours.card.input_shape))
        windows = week.hours * 3600 * ours.card.input.rate_hz / ours.card.recipe.prediction_hop_samples
        flop = counter.get_total_flops() * windows
        return {"gflop": flop / 1e9, "at_peak_s": flop / peak_flops()}

    yield Race(
        f"a week-long pair from its shard to a time line with `{DEFAULT_RECIPE}`, an answer every 1.3 s",
        "161 features and XGBoost (`xgboost`), an answer every 5 s",
        2,
        lambda: timeline(ours),
        lambda: timeline(theirs),
        _compare,
        figures,
    )
