"""Scores a model on labelled people while it is still being pretrained."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import torch

from weeklong.classifiers.base import apply_in_batches
from weeklong.errors import InputError
from weeklong.evaluation.metrics import PROBABILITY, Confusions, average_precisions, mean_average_precision
from weeklong.evaluation.people import require_one_kind_of_label
from weeklong.evaluation.predictions import predict
from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.runtime.threads import one_blas_thread
from weeklong.shards.people import Fingerprint, People, fingerprints
from weeklong.shards.reader import ShardSet
from weeklong.shards.windows import Windows, load_windows

CPU = torch.device("cpu")
MOST_PROBED_WINDOWS = 10_000


@dataclass(frozen=True)
class LabelledMonitor:
    """A classifier is scored as a card is. An encoder is scored by a linear probe, in two folds of people."""

    windows: Windows
    first_fold: Sequence[str]
    people: Sequence[Fingerprint]

    @classmethod
    def of(cls, data: ShardSet, card: Card) -> "LabelledMonitor":
        require_one_kind_of_label(data)
        channels, (samples, hop_samples, padding, _, renames) = card.input.channels, card.recipe.cutting
        padding = padding if card.kind == "classifier" else None
        optional = card.recipe.classifier.optional(channels)
        windows = load_windows(data, channels, samples, hop_samples, padding, 0, renames, optional)
        if card.kind == "encoder":
            windows = windows.take(slice(None, None, -(-len(windows) // MOST_PROBED_WINDOWS)))
        people = People.among(data).grouped(windows.present_subjects())
        if card.kind == "encoder" and len(people) < 2:
            raise InputError(
                f"--monitor needs two people with labels to score an encoder, and {data.location} has one."
            )
        first_fold = [subject for person in people[::2] for subject in person]
        return cls(windows, first_fold, fingerprints([data.only(windows.present_subjects())]))

    def __call__(self, model: Model) -> dict[str, float]:
        torch.set_num_threads(1)  # the workers need the other cores
        rows = (
            predict(model, self.windows, CPU, as_card=True) if model.card.label_names else self._probed(model)
        )
        rows = rows.append_column("seed", [np.zeros(len(rows), np.int64)])
        precision = mean_average_precision(average_precisions(rows)) or 0.0
        return Confusions.of(rows).pooled() | {"mean_average_precision": precision}

    def _probed(self, model: Model) -> pa.Table:
        from sklearn.linear_model import LogisticRegression  # slow to import
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        windows, names = self.windows, np.array(self.windows.label_names)
        embeddings, subjects = (
            apply_in_batches(model.embed, windows, CPU),
            np.take(windows.subject_names, windows.subjects),
        )
        first, chances = np.isin(subjects, self.first_fold), np.zeros((len(windows), len(names)))
        for test in (first, ~first):
            probe = make_pipeline(
                StandardScaler(), LogisticRegression(C=0.1, class_weight="balanced", max_iter=300)
            )
            with one_blas_thread():
                probe.fit(embeddings[~test], windows.labels[~test])
            chances[np.ix_(test, probe.classes_)] = probe.predict_proba(embeddings[test])
        columns = {"subject": subjects, "label": names[windows.labels], "predicted": names[chances.argmax(1)]}
        return pa.table(columns | {PROBABILITY + name: chances[:, at] for at, name in enumerate(names)})
