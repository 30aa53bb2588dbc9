"""A model's predictions for test windows, as rows of `predictions.parquet`."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import torch
from numpy.typing import NDArray

from weeklong.classifiers.base import apply_in_batches
from weeklong.classifiers.labels import LabelScheme
from weeklong.evaluation.metrics import PROBABILITY
from weeklong.inference.frames import frames_of
from weeklong.inference.model import Model
from weeklong.inference.viterbi import best_path, log_transitions
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import Windows

SAMPLES_AT_ONCE = 2**20
CARD_CLASSES = {
    "standing": ("shuffling",),
    "stairs": ("stairs_up", "stairs_down"),
    "cycling": ("cycling_seated", "cycling_standing"),
}
"""The labels that the built-in model's card scores as another class, since data sets divide them differently."""


def scored_names(
    names: Sequence[str], in_play: Sequence[str], scheme: LabelScheme, as_card: bool
) -> list[str]:
    """Return the class as which each of these labels is scored. `in_play` has the data's and the model's."""
    merged = {part: name for name, parts in CARD_CLASSES.items() for part in parts} if as_card else {}
    return [merged.get(name, name) for name in scheme.as_scored(names, in_play)]


def predict(model: Model, test: Windows, device: torch.device, as_card: bool = False) -> pa.Table:
    """A row for each window, or for each labelled sample where the recipe scores samples.

    With `as_card`, CARD_CLASSES are merged, and answers along stretches are smoothed as `weeklong predict` does.
    """
    test, size = test.take(test.scored), max(SAMPLES_AT_ONCE // test.window_samples, 1)
    parts = [test.take(slice(first, first + size)) for first in range(0, len(test), size)]
    return pa.concat_tables(
        _rows(model, part, *_answers(model, part, device, as_card), as_card) for part in parts
    )


def _answers(model: Model, windows: Windows, device: torch.device, smooth: bool) -> tuple[NDArray, NDArray]:
    """Return probabilities (window, class, time) and the class that is answered (window, time).

    Time has length 1 where a window gets one answer.
    """
    each_sample = model.card.recipe.window.scoring == "sample"
    if model.card.along_stretch:
        probabilities, answers = _along_stretches(model, windows, device, smooth)
        if each_sample:
            return probabilities, answers
    elif windows.embeddings is not None:
        probabilities = apply_in_batches(model.classifier.classify, windows.embeddings, device)
    else:
        probabilities = apply_in_batches(model, windows, device)
    probabilities = probabilities.reshape(*probabilities.shape[:2], -1)
    probabilities = probabilities if each_sample else probabilities.mean(2, keepdims=True)
    return probabilities, probabilities.argmax(1)


def _along_stretches(
    model: Model, windows: Windows, device: torch.device, smooth: bool
) -> tuple[NDArray, NDArray]:
    """Each sample gets the answer that one run along its whole stretch gives."""
    frames, outline, probabilities, answers = frames_of(model, device), model.card.outline, [], []
    transitions = outline.transition_weights * log_transitions(outline.transitions)
    for own in np.split(np.arange(len(windows)), np.flatnonzero(np.diff(windows.stretch_first)) + 1):
        first, stop = windows.stretch_first[own[0]], windows.stretch_stop[own[0]]
        found = np.concatenate(list(frames([windows.signal[:, first:stop]])))
        path = best_path(found, transitions) if smooth else found.argmax(1)
        samples = windows.first[own, None] - first + np.arange(windows.window_samples)
        places = samples // model.card.step_samples
        probabilities.append(found.take(places, axis=0, mode="clip").transpose(0, 2, 1))
        answers.append(path.take(places, mode="clip"))
    return np.concatenate(probabilities), np.concatenate(answers)


def _rows(
    model: Model, windows: Windows, probabilities: NDArray, answers: NDArray, as_card: bool
) -> pa.Table:
    each_sample = model.card.recipe.window.scoring == "sample"
    labels: NDArray[np.integer] = windows.cut_labels() if each_sample else windows.labels[:, None]
    window, sample = np.nonzero(labels != UNLABELLED)
    time = np.minimum(sample, probabilities.shape[2] - 1)
    chances, chosen = probabilities[window, :, time], answers[window, time]
    start_ns = windows.start_ns[window] + np.rint(sample * 1e9 / model.card.input.rate_hz).astype(np.int64)
    scheme, classes = model.card.recipe.classifier.label_scheme, model.card.label_names or []
    in_play = [*windows.label_names, *classes]
    true, predicted = (
        scored_names(names, in_play, scheme, as_card) for names in (windows.label_names, classes)
    )
    columns = {
        "subject": pa.array(windows.subject_names).take(windows.subjects[window]),
        "start": pa.array(start_ns, pa.timestamp("ns")),
        "label": pa.array(true).take(labels[window, sample]),
        "predicted": pa.array(predicted).take(chosen),
        "confidence": chances[np.arange(len(chosen)), chosen],
    }
    for name in sorted({*true, *predicted}):
        columns[PROBABILITY + name] = chances[:, np.equal(predicted, name)].sum(1)
    return pa.table(columns)
