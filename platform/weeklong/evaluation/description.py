"""What a reader must know to judge a score."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from weeklong.evaluation.people import Seen, data_warnings, doubted
from weeklong.evaluation.splits import Fold, Protocol
from weeklong.evaluation.study import Study
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import Windows


def describe(
    study: Study, protocol: Protocol, windows: Windows, folds: Sequence[Fold], secret: bytes
) -> dict[str, Any]:
    manifest, tested = study.data.manifest, {subject for fold in folds for subject in fold.test}
    seen = Seen.among(tested, study, secret)
    warnings = [
        *seen.warnings,
        *_gaps(study, windows, folds),
        *study.recipe.classifier.assumptions,
        *data_warnings(study.people, [study.data, *study.unlabelled]),
    ]
    if not study.trains and str(study.budget) != "all":
        warnings.append(
            f"The classifier is finished and learns no labels, so --labels {study.budget} is not used."
        )
    if manifest.simulated:
        warnings.insert(0, "The data is simulated: these scores say nothing about real people.")
    return {
        "protocol": protocol.text,
        "labels": str(study.budget) if study.trains else "all",
        "model": study.model_uri,
        "test_subjects_seen": seen.subjects,
        "subjects_in_doubt": doubted(study.data),
        "warnings": warnings,
        "data": {
            "name": manifest.dataset,
            "fingerprint": study.data.fingerprint,
            "simulated": manifest.simulated,
            "rate_hz": manifest.rate_hz,
            "channels": study.channels,
            "unlabelled": [data.manifest.dataset for data in study.unlabelled],
        },
        "recipe": study.recipe.model_dump(mode="json", exclude={"chosen_on"}),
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
