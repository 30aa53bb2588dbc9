"""A model's predictions for test windows, as rows of `predictions.parquet`."""

import numpy as np
import pyarrow as pa
import torch
from numpy.typing import NDArray

from weeklong.classifiers.base import apply_in_batches
from weeklong.inference.frames import frames_of
from weeklong.inference.model import Model
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import Windows

SAMPLES_AT_ONCE = 2**20


def predict(model: Model, test: Windows, device: torch.device) -> pa.Table:
    """A row for each window, or for each labelled sample where the recipe scores samples."""
    test, size = test.take(test.scored), max(SAMPLES_AT_ONCE // test.window_samples, 1)
    parts = [test.take(slice(first, first + size)) for first in range(0, len(test), size)]
    return pa.concat_tables(_rows(model, part, _probabilities(model, part, device)) for part in parts)


def _probabilities(model: Model, windows: Windows, device: torch.device) -> NDArray[np.float32]:
    """(window, class, time), where time has length 1 if the model gives one answer a window."""
    if model.card.along_stretch:
        return _along_stretches(model, windows, device)
    if windows.embeddings is not None:
        probabilities = apply_in_batches(model.classifier.classify, windows.embeddings, device)
    else:
        probabilities = apply_in_batches(model, windows, device)
    return probabilities.reshape(*probabilities.shape[:2], -1)


def _along_stretches(model: Model, windows: Windows, device: torch.device) -> NDArray[np.float32]:
    """Each sample gets the answer that one run along its whole stretch gives."""
    frames, found = frames_of(model, device), []
    for own in np.split(np.arange(len(windows)), np.flatnonzero(np.diff(windows.stretch_first)) + 1):
        first, stop = windows.stretch_first[own[0]], windows.stretch_stop[own[0]]
        answers = np.concatenate(list(frames([windows.signal[:, first:stop]])))
        places = (
            windows.first[own, None] - first + np.arange(windows.window_samples)
        ) // model.card.step_samples
        found.append(answers.take(places, axis=0, mode="clip").transpose(0, 2, 1))
    return np.concatenate(found)


def _rows(model: Model, windows: Windows, probabilities: NDArray[np.float32]) -> pa.Table:
    labels: NDArray[np.integer]
    if model.card.recipe.window.scoring == "sample":
        labels = windows.cut_labels()
    else:
        labels, probabilities = windows.labels[:, None], probabilities.mean(2, keepdims=True)
    window, sample = np.nonzero(labels != UNLABELLED)
    answer = (window, np.minimum(sample, probabilities.shape[2] - 1))
    start_ns = windows.start_ns[window] + np.rint(sample * 1e9 / model.card.input.rate_hz).astype(np.int64)
    scheme, classes = model.card.recipe.classifier.label_scheme, model.card.label_names or []
    in_play = [*windows.label_names, *classes]
    return pa.table(
        {
            "subject": pa.array(windows.subject_names).take(windows.subjects[window]),
            "start": pa.array(start_ns, pa.timestamp("ns")),
            "label": pa.array(scheme.as_scored(windows.label_names, in_play)).take(labels[window, sample]),
            "predicted": pa.array(scheme.as_scored(classes, in_play)).take(probabilities.argmax(1)[answer]),
            "confidence": probabilities.max(1)[answer],
        }
    )
