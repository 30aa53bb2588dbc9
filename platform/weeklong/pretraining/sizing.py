"""The steps, batch and learning rate that fit the data and the workers, and the plan that is printed."""

import math
from collections.abc import Mapping
from typing import Any

from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.student import StudentJob
from weeklong.shards.corpus import Corpus

PLAIN_HOURS = (4, 100)
"""A recipe's own figures are for this much signal. Beyond, the windows seen go with the root of the hours."""
LEAST_SHARE = 0.25
MOST_RATE_FACTOR = 2
MOST_BATCH = 65536


def sized(job: PretrainJob, workers: int, started: Mapping[str, Any] | None = None) -> PretrainJob:
    """Return the job with the keys of `pretrain.adapt` settled.

    A run that has `started` keeps the values that it began with.
    """
    train, adapt, hours = job.settings.train, job.settings.adapt, job.stream.corpus.hours
    if started:
        return job.with_train({key: started[key] for key in adapt})
    growth = max(math.sqrt(hours / min(max(hours, PLAIN_HOURS[0]), PLAIN_HOURS[1])), LEAST_SHARE)
    factor = min(workers, MOST_BATCH // train.batch_size) if "batch_size" in adapt else 1
    values = {
        "batch_size": train.batch_size * factor,
        # A larger batch does not make up for very few steps.
        "steps": math.ceil(job.steps * max(growth / factor, min(growth, 1) / 2)),
        "learning_rate": train.learning_rate * min(math.sqrt(factor), MOST_RATE_FACTOR),
    }
    return job.with_train({key: values[key] for key in adapt})


def describe(inputs: PretrainInputs, job: PretrainJob, name: str, workers: str, done: int = 0) -> str:
    corpus, train = job.stream.corpus, job.settings.train
    drawn_hours = job.steps * train.batch_size * job.stream.example_shape[1] / corpus.reading.rate_hz / 3600
    passes = drawn_hours / corpus.hours
    seen = f"at most {100 * passes:.2g}% of it" if passes < 0.995 else f"all of it, about {passes:,.1f} times"
    people, adapted = sum(len(data.shards) for data in inputs.cohort), inputs.recipe.pretrain.adapt  # type: ignore[union-attr]
    lines = {
        "People": f"{len(corpus.sources):,} of {people:,}",
        "Hours": f"{corpus.hours:,.1f} that the recipe may use, as {corpus.windows:,} windows",
        "Unused": corpus.unused(),
        "Wear": _unknown_wear(corpus),
        "Teacher" if job.card.recipe.is_student else "From": inputs.model_uri,
        "Labels": job.labels.describe() if isinstance(job, StudentJob) and job.labels else "",
        "Seen": f"{seen} ({drawn_hours:,.1f} hours of windows)",
        "Workers": workers,
        "Batch": f"{train.batch_size:,}, at a learning rate of {train.learning_rate:.3g}",
        "Steps": f"{job.steps:,}{f', going on from step {done:,}.' if done else ''}",
    }
    if adapted:
        lines["Chosen"] = f"{', '.join(adapted)}, for this job. Fix one with --set pretrain.train.KEY=VALUE."
    return "\n".join(
        [f"Pretraining {name}", *(f"  {key + ':':9}{text}" for key, text in lines.items() if text)]
    )


def _unknown_wear(corpus: Corpus) -> str:
    count = sum(source.wear_unknown for source in corpus.sources)
    if not (count and corpus.reading.selection.min_worn_share):
        return ""
    return f"taken for granted in {count:,} people with one sensor, whose shards are from before release 0.3"
