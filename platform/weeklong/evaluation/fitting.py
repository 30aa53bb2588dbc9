"""How a classifier is trained on one fold's labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

from weeklong.classifiers.base import TrainingData
from weeklong.classifiers.stretch_adapting import adapt
from weeklong.classifiers.stretch_network import StretchNetwork
from weeklong.evaluation.unlabelled import unlabelled_stretches, unlabelled_windows
from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.inference.outline import ModelInput
from weeklong.prepare.settings import preparation_for_model
from weeklong.progress import begin_stage
from weeklong.recipes.schema import Recipe
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.people import fingerprints
from weeklong.shards.reader import ShardSet
from weeklong.shards.windows import Windows


@dataclass(frozen=True)
class FoldData:
    """What one fold may learn from. Its test subjects have no part in it."""

    labelled: Sequence[ShardSet]
    windows: Windows
    """All the labelled windows of those data sets."""
    chosen: Windows
    """Those among them whose labels may be used."""
    unlabelled: Sequence[ShardSet]
    """The signal that may be used without labels, each person's once."""
    calibration: np.ndarray
    """The windows from which an untrained encoder takes its fixed statistics."""


def fit_classifier(
    recipe: Recipe, data: FoldData, start: Model | None, seed: int, device: torch.device
) -> Model:
    """Train the recipe's classifier, on the encoder of `start` or else on an untrained one."""
    card = _card(recipe, data, start)
    model = Model(card, seed)
    if start:
        model.encoder.load_state_dict(start.encoder.state_dict())
    else:
        sample = torch.from_numpy(data.windows.cut(data.calibration))
        model.encoder.calibrate(model.standardise(model.without_margins(sample)))
    model.to(device)
    window, channels, others = recipe.window, card.input.channels, data.unlabelled
    begin_stage("training the classifier")
    model.classifier.fit(
        TrainingData(
            data.chosen,
            model.standardise,
            seed,
            device,
            partial(unlabelled_windows, others, channels, window.samples, window.hop_samples, seed),
            pretrained=start is not None,
            channels=channels,
            stretches=partial(
                unlabelled_stretches, others, channels, card.optional_sensors, card.step_samples, seed
            ),
        )
    )
    return model.eval()


def fine_tune(start: Model, data: FoldData, seed: int, device: torch.device) -> Model:
    """Train a finished classifier along stretches further. Labels that none of its classes means become new classes."""
    known, scheme = start.card.label_names or [], start.card.recipe.classifier.label_scheme
    labels = data.windows.label_names
    new = [name for name, meant in zip(labels, scheme.allowed(labels, known), strict=True) if not meant.any()]
    counts = np.pad(start.card.transitions or np.zeros((len(known),) * 2, int), (0, len(new)))
    known_frames = counts.diagonal()[: len(known)].copy()
    # A new class is taken to last as the others do, until it ends in any of them.
    counts[len(known) :] = counts[:, len(known) :] = 1
    np.fill_diagonal(counts[len(known) :, len(known) :], np.median(known_frames))
    simulated = start.card.simulated or any(one.manifest.simulated for one in data.labelled)
    changes = {"label_names": [*known, *new], "transitions": counts.tolist(), "simulated": simulated}
    model = Model(start.card.model_copy(update=changes).having_seen(fingerprints(data.labelled)), seed).to(
        device
    )
    assert isinstance(model.network, StretchNetwork) and isinstance(start.network, StretchNetwork)
    begin_stage("fine-tuning")
    training = TrainingData(
        data.chosen, model.standardise, seed, device, lambda _: iter(()), channels=model.card.input.channels
    )
    adapt(model.network, [*known, *new], start.network, known, known_frames, training)
    return model.eval()


def _card(recipe: Recipe, data: FoldData, start: Model | None) -> Card:
    own = start.card if start else Card.from_data(recipe, data.labelled)
    model_input = own.input
    if own.recipe.window.sensors != recipe.window.sensors:
        model_input = ModelInput.from_data(recipe.window, data.labelled)
    preparation = preparation_for_model(data.labelled[0].manifest, model_input.channels)
    used = [*data.labelled, *(data.unlabelled if recipe.classifier.uses_unlabelled else ())]
    card = Card(
        recipe=recipe,
        input=model_input.model_copy(update={"preparation": preparation}),
        label_names=recipe.classifier.label_scheme.classes(data.windows.label_names),
        seen=own.seen,
        simulated=own.simulated or any(one.manifest.simulated for one in used),
    ).having_seen(fingerprints(used))
    return card.model_copy(update={"transitions": count_transitions(data.chosen, card)})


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
