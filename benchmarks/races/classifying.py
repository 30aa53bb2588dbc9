"""From a day's samples in memory to the activity of each second. Both sides get calibrated, aligned sensors."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

import acti_motus
from races.race import Race, timed, within
from races.steps import CPU
from seconds_scoring import in_seven_classes
from simulated_files import copy_cohort, ingest_here, simulate_day
from weeklong.inference.builtin import NEWEST, builtin_folder
from weeklong.inference.frames import frames_of
from weeklong.inference.model import Model
from weeklong.prediction.smoothing import smooth
from weeklong.prediction.steps import Steps
from weeklong.prepare.resampling import resample
from weeklong.prepare.settings import PrepareSettings
from weeklong.prepare.steps import prepare
from weeklong.recordings.recording import NS_PER_S, Chunk, Recording, Stream, regular_times_ns
from weeklong.training.hardware import keep_freed_memory

RATE_HZ = 50
CHUNK_SAMPLES = 2**16


def classify(folder: Path) -> Iterator[Race]:
    torch.set_num_threads(1)
    keep_freed_memory()
    simulate_day(folder / "day")
    day = ingest_here(copy_cohort(folder / "day", 1, 1, folder), folder / "shards")
    samples = np.hstack([row.samples() for row in day.rows(day.shards[0])])
    whole = Chunk(regular_times_ns(0, 0, samples.shape[1], RATE_HZ), samples)
    chunks = [whole[first : first + CHUNK_SAMPLES] for first in range(0, len(whole), CHUNK_SAMPLES)]
    recording = Recording((Stream(tuple(day.manifest.channels), RATE_HZ, chunks.__iter__),))
    times = pd.DatetimeIndex(whole.times_ns)
    tables = {"back": pd.DataFrame(samples[:3].T, times), "thigh": pd.DataFrame(samples[3:].T, times)}
    model = Model.load(builtin_folder(NEWEST) or Path())
    card, classes = model.card, model.card.label_names or []

    def steps(own: Recording) -> Iterator[Steps]:
        done = 0
        for values in frames_of(model, CPU)(chunk.samples for chunk in resample(own, card.input.rate_hz)):
            start_ns, done = (done + np.arange(len(values))) * NS_PER_S, done + len(values)
            yield Steps(
                0 * start_ns, start_ns, start_ns + NS_PER_S, start_ns, start_ns >= 0, values, values.argmax(1)
            )

    def ours(own: Recording = recording) -> np.ndarray:
        parts = smooth(steps(own), card.transitions or [], card.recipe.classifier.transition_weights(classes))
        return np.concatenate([part.activity for part in parts])

    def compare(own: np.ndarray, theirs: pd.Series) -> str:
        named = np.array(list(map(in_seven_classes, classes)))[own]
        seconds = theirs.dropna().index.as_unit("s").astype(int).to_numpy().clip(max=len(own) - 1)
        return within(
            "activity (share of seconds)", np.mean(named[seconds] != theirs.dropna().to_numpy()), 0.25
        )

    def figures(_: float) -> dict[str, float]:
        def with_mounting() -> np.ndarray:
            return ours(prepare(replace(recording), PrepareSettings(reorient=True), from_device=False))

        return {
            "with_mounting_and_wear_s": float(np.median([timed(with_mounting).seconds for _ in range(3)]))
        }

    with threadpool_limits(1):
        yield Race(
            "a day of back and thigh at 50 Hz, in memory, to each second's activity on one core: resampling, "
            "the built-in network and smoothing",
            "acti-motus 2.4.0, without its calibration",
            8,
            ours,
            lambda: acti_motus.classify(tables, RATE_HZ),
            compare,
            figures,
        )
