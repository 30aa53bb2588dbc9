"""What a reader must know to judge a score."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from weeklong.evaluation.splits import Fold, Protocol
from weeklong.evaluation.study import Study
from weeklong.inference.card import overlap
from weeklong.recordings.recording import UNLABELLED
from weeklong.remarks import RemarkCounts
from weeklong.shards.windows import Windows


def describe(study: Study, protocol: Protocol, windows: Windows, folds: Sequence[Fold]) -> dict[str, Any]:
    manifest, tested = study.data.manifest, {subject for fold in folds for subject in fold.test}
    seen = overlap(study.model.card.seen, study.data.only(tested)) if study.model else []
    warnings = [*_gaps(study, windows, folds), *study.recipe.classifier.assumptions]
    if doubted := RemarkCounts.of(shard.remarks for shard in study.data.shards).in_words("doubt"):
        warnings.append(f"Preparation had doubts about {doubted}; see {study.data.location / 'quality.csv'}.")
    if seen and study.model:
        warnings.insert(
            0,
            f"The {study.model.card.kind} was trained on {len(seen)} of the {len(tested)} test subjects, so the "
            "scores may be too high. Without --model, each fold trains on its own training subjects only.",
        )
    if manifest.simulated:
        warnings.insert(0, "The data is simulated: these scores say nothing about real people.")
    return {
        "protocol": protocol.text,
        "labels": str(study.budget),
        "model": study.model_uri,
        "test_subjects_seen": seen,
        "warnings": warnings,
        "data": {
            "name": manifest.dataset,
            "fingerprint": study.data.fingerprint,
            "simulated": manifest.simulated,
            "rate_hz": manifest.rate_hz,
            "channels": study.channels,
            "unlabelled": [data.manifest.dataset for data in study.unlabelled],
        },
        "recipe": study.recipe.model_dump(mode="json"),
    }


def _gaps(study: Study, windows: Windows, folds: Sequence[Fold]) -> Iterator[str]:
    """Subjects that cannot be scored, and classes that cannot be learned."""
    present = set(windows.present_subjects())
    if unscored := [subject for subject in study.data.subjects if subject not in present]:
        yield f"Not scored, for lack of a labelled, gap-free window ({len(unscored)}): {', '.join(unscored[:10])}."

    scheme, known = (
        study.recipe.classifier.label_scheme,
        study.model.card.label_names if study.model else None,
    )
    in_play = [*windows.label_names, *(known or ())]
    names = scheme.as_scored(windows.label_names, in_play)
    for label in sorted(scheme.either.keys() & set(in_play)):
        if set(scheme.either[label]) & set(in_play):
            yield f"{' and '.join(scheme.either[label])} are scored as {label}, as not all labels tell them apart."

    def classes(subjects: Sequence[str]) -> set[str]:
        own = windows.of_subjects(subjects)
        each_sample = study.recipe.classifier.labels_each_sample
        labels = own.take(own.scored).cut_labels() if each_sample else own.labels
        return {names[label] for label in np.unique(labels) if label != UNLABELLED}

    for fold in folds:
        if untaught := sorted(
            classes(fold.test) - (set(scheme.as_scored(known, in_play)) if known else classes(fold.train))
        ):
            yield f"Fold {fold.number} tests classes that no training window shows: {', '.join(untaught)}."
