"""How often each activity follows each other in the training labels, for smoothing."""

import numpy as np

from weeklong.inference.card import Card
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import Windows


def count_transitions(windows: Windows, card: Card) -> list[list[int]]:
    """(from, to), over one step of the model's time line. Only steps that join without a gap count."""
    step, windows = card.step_samples, windows.take(windows.scored)
    if card.along_stretch:
        labels = windows.own_labels().astype(np.int64)
        ends = np.zeros(len(labels), bool)
        ends[windows.stretch_stop - 1] = True
        joined = np.diff(np.append(0, ends.cumsum()[:-1])[::step]) == 0
        pairs = np.stack([labels[::step][:-1], labels[::step][1:]])[:, joined]
    elif step < windows.window_samples and card.recipe.window.scoring == "sample":
        labels = windows.cut_labels()[:, ::step].astype(np.int64)
        pairs = np.stack([labels[:, :-1].ravel(), labels[:, 1:].ravel()])
    else:
        on_time = np.abs(np.diff(windows.start_ns) - step * 1e9 / card.input.rate_hz) < 1000
        joined = on_time & (np.diff(windows.first) == step) & (np.diff(windows.subjects) == 0)
        pairs = np.stack([windows.labels[:-1], windows.labels[1:]])[:, joined]
    counts = np.zeros((len(windows.label_names),) * 2, np.int64)
    np.add.at(counts, tuple(pairs[:, (pairs != UNLABELLED).all(0)]), 1)
    classes = [windows.label_names.index(name) for name in card.label_names or ()]
    return counts[np.ix_(classes, classes)].tolist()
