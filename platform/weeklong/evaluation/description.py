"""What a reader must know to judge a score."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.people import Seen, data_warnings, doubted
from weeklong.evaluation.predictions import scored_names
from weeklong.evaluation.splits import Fold, Protocol
from weeklong.inference.builtin import is_builtin
from weeklong.inference.outline import assumptions_of
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import Windows


def describe(
    experiment: Experiment, protocol: Protocol, windows: Windows, folds: Sequence[Fold], secret: bytes
) -> dict[str, Any]:
    manifest, tested = experiment.data.manifest, {subject for fold in folds for subject in fold.test}
    seen = Seen.among(tested, experiment, secret)
    warnings = [
        *seen.warnings,
        *_gaps(experiment, windows, folds),
        *(
            []
            if is_builtin(experiment.model_uri)
            else assumptions_of(experiment.recipe.model_dump(mode="json"))
        ),
        *data_warnings(experiment.people, experiment.datasets),
    ]
    learns_labels = experiment.uses_own_labels or bool(experiment.labelled)
    if not learns_labels and str(experiment.budget) != "all":
        warnings.append(f"The classifier learns no labels here, so --labels {experiment.budget} is not used.")
    if manifest.simulated:
        warnings.insert(0, "The data is simulated: these scores say nothing about real people.")
    return {
        "protocol": protocol.text,
        "labels": str(experiment.budget) if learns_labels else "all",
        "model": experiment.model_uri,
        "teacher": experiment.teacher_uri,
        "as_card": experiment.scores_as_card,
        "smoothed": experiment.scores_as_card
        and experiment.recipe.classifier.along_stretch
        and experiment.recipe.window.scoring == "sample",
        "merged": _merged(experiment, windows),
        "test_subjects_seen": seen.subjects,
        "subjects_in_doubt": doubted(experiment.data),
        "warnings": warnings,
        "data": {
            "name": manifest.dataset,
            "fingerprint": experiment.data.fingerprint,
            "simulated": manifest.simulated,
            "rate_hz": manifest.rate_hz,
            "channels": experiment.channels,
            "unlabelled": [data.manifest.dataset for data in experiment.unlabelled],
            "labelled": [data.manifest.dataset for data in experiment.labelled],
        },
        "recipe": experiment.recipe.model_dump(mode="json", exclude={"chosen_on"}),
    }


def _known_classes(experiment: Experiment) -> list[str] | None:
    """Return the model's classes, where they do not follow from the labels of a fold's training subjects."""
    if (model := experiment.given_model) and model.card.label_names and not experiment.fine_tunes:
        return model.card.label_names
    scheme = experiment.recipe.classifier.label_scheme
    labels = {
        scheme.renames.get(name, name) for data in experiment.labelled for name in data.manifest.label_names
    }
    return scheme.classes(sorted(labels)) or None


def _merged(experiment: Experiment, windows: Windows) -> dict[str, list[str]]:
    """Return each class that other labels of the data or the model are scored as, with those labels."""
    scheme, known = experiment.recipe.classifier.label_scheme, _known_classes(experiment) or []
    labels = sorted({*experiment.data.manifest.label_names, *known})
    renamed = [scheme.renames.get(label, label) for label in labels]
    names = scored_names(renamed, [*windows.label_names, *known], scheme, experiment.scores_as_card)
    merged: dict[str, list[str]] = {}
    for label, name in zip(labels, names, strict=True):
        if label != name:
            merged.setdefault(name, []).append(label)
    return merged


def _gaps(experiment: Experiment, windows: Windows, folds: Sequence[Fold]) -> Iterator[str]:
    """Subjects that cannot be scored, and classes that cannot be learned."""
    present = set(windows.present_subjects())
    if unscored := [subject for subject in experiment.data.subjects if subject not in present]:
        yield f"Not scored, for lack of a labelled, gap-free window ({len(unscored)}): {', '.join(unscored[:10])}."

    scheme, known = experiment.recipe.classifier.label_scheme, _known_classes(experiment)
    scored = partial(
        scored_names,
        in_play=[*windows.label_names, *(known or ())],
        scheme=scheme,
        as_card=experiment.scores_as_card,
    )
    names = scored(windows.label_names)

    def classes(subjects: Sequence[str]) -> set[str]:
        own = windows.of_subjects(subjects)
        each_sample = experiment.recipe.classifier.labels_each_sample
        labels = own.take(own.scored).cut_labels() if each_sample else own.labels
        return {names[label] for label in np.unique(labels) if label != UNLABELLED}

    for fold in folds:
        if untaught := sorted(classes(fold.test) - (set(scored(known)) if known else classes(fold.train))):
            yield f"Fold {fold.number} tests classes that no training window shows: {', '.join(untaught)}."
