"""How a classifier is made from a set of training subjects. Folds and the final refit share this."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

from weeklong import stages
from weeklong.classifiers.base import Lesson
from weeklong.evaluation.budget import within_budget
from weeklong.evaluation.splits import LabelBudget
from weeklong.evaluation.transitions import count_transitions
from weeklong.evaluation.unlabelled import unlabelled_stretches, unlabelled_windows
from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.inference.outline import ModelInput
from weeklong.prepare.settings import preparation_for_model
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.schema import Recipe
from weeklong.recipes.source_code import Digests, source_digests
from weeklong.shards.people import People, fingerprints
from weeklong.shards.reader import ShardSet
from weeklong.shards.windows import Windows, load_windows
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.version import VERSION

CALIBRATION_WINDOWS = 512


def fitting_source(*recipes: Recipe) -> Digests:
    """Hash the source code that trains these recipes and gives their answers."""
    return source_digests(recipes, modules=[__name__, "weeklong.evaluation.predictions"])


@dataclass(frozen=True)
class Study:
    recipe: Recipe
    data: ShardSet
    budget: LabelBudget = LabelBudget()  # noqa: RUF009
    seed: int = 0
    model: Model | None = None
    """An encoder to start from, or a finished classifier to score as it is."""
    model_uri: str | None = None
    unlabelled: tuple[ShardSet, ...] = ()
    """What a fold pretrains on instead of its own training subjects, and self-trains on beside them."""
    encoder_cache: Location | None = None
    """Keeps each fold's pretraining, to resume it and to share it among recipes and label budgets."""
    people: People = None  # type: ignore[assignment]
    """Who is who in `data` and `unlabelled`. Unless it is given, it is found from their signal."""

    def __post_init__(self) -> None:
        if self.people is None:
            object.__setattr__(self, "people", People.among(self.data, self.unlabelled))

    @property
    def trains(self) -> bool:
        return self.model is None or self.model.card.kind == "encoder"

    @property
    def channels(self) -> list[str]:
        if self.model and not self._changes_sensors:
            return self.model.card.input.channels
        return self.recipe.window.channels(self.data.manifest.channels)

    @property
    def _changes_sensors(self) -> bool:
        return self.model is not None and self.model.card.recipe.window.sensors != self.recipe.window.sensors

    @property
    def key(self) -> str:
        """Changes with anything that could change a fold's predictions."""
        recipe = self.recipe.model_dump(mode="json", exclude={"name", "description"})
        sets = [data.fingerprint for data in (self.data, *self.unlabelled)]
        sets += self.data.manifest.channels  # which --rename changes
        sets += [shard.file for data in (self.data, *self.unlabelled) for shard in data.shards]
        source = fitting_source(self.recipe)
        digest = hashlib.sha256(
            json.dumps([VERSION, source, recipe, sets, str(self.budget), self.seed]).encode()
        )
        if self.model:
            digest.update(self.model.digest.encode())
        return digest.hexdigest()[:16]

    def load_windows(self) -> Windows:
        return load_windows(self.data, self.channels, *self.recipe.cutting)

    def fixed_encoder(self) -> Model | None:
        """The encoder, if no fold would change it or anything that it depends on."""
        if not (self.trains and self.recipe.classifier.frozen) or self._changes_sensors:
            return None
        if self.model or self.recipe.pretrain or self.recipe.window.normalise:
            return self.model
        model = Model(Card.from_data(self.recipe, [self.data]))
        return None if model.state_dict() else model

    def fit(self, windows: Windows, test_subjects: Sequence[str], device: torch.device) -> Model:
        """A classifier to which `test_subjects` have given nothing."""
        if self.model and not self.trains:
            return self.model.to(device)
        training, *unlabelled = self.people.without(test_subjects, [self.data, *self.unlabelled])
        windows = windows.of_subjects(training.subjects)
        rng = np.random.default_rng(self.seed)
        chosen = within_budget(windows, self.budget, self.recipe, self.data.manifest.rate_hz, rng)

        start = self.model or self._pretrain(unlabelled or [training], device)
        own = Card.from_data(self.recipe, [training]) if start is None else start.card
        used = [training]
        if self.recipe.classifier.uses_unlabelled:
            used += self.people.without(training.subjects, [training, *unlabelled])[1:]
        card = Card(
            recipe=self.recipe,
            input=ModelInput.from_data(self.recipe.window, [training])
            if self._changes_sensors
            else own.input,
            label_names=self.recipe.classifier.label_scheme.classes(windows.label_names),
            seen=list({one.digest: one for one in (*own.seen, *fingerprints(used))}.values()),
            simulated=own.simulated or any(data.manifest.simulated for data in used),
        )
        preparation = preparation_for_model(self.data.manifest, card.input.channels)
        own_input = card.input.model_copy(update={"preparation": preparation})
        card = card.model_copy(update={"input": own_input, "transitions": count_transitions(chosen, card)})
        model = Model(card, self.seed)
        if start:
            model.encoder.load_state_dict(start.encoder.state_dict())
        else:
            sample = windows.cut(rng.permutation(len(windows))[:CALIBRATION_WINDOWS])
            model.encoder.calibrate(model.standardise(model.without_margins(torch.from_numpy(sample))))
        model.to(device)
        window = self.recipe.window
        every_window = partial(
            unlabelled_windows, used, card.input.channels, window.samples, window.hop_samples, self.seed
        )
        stages.begin("training the classifier")
        model.classifier.fit(
            Lesson(
                chosen,
                model.standardise,
                self.seed,
                device,
                every_window,
                start is not None,
                card.input.channels,
                partial(unlabelled_stretches, used, card.input.channels, card.step_samples, self.seed),
            )
        )
        return model.eval()

    def _pretrain(self, datasets: Sequence[ShardSet], device: torch.device) -> Model | None:
        if self.recipe.pretrain is None:
            return None
        stages.begin("pretraining")
        job = PretrainJob.create(self.recipe, datasets, self.seed)
        cache = self.encoder_cache
        return job.train(device, Checkpoint(cache / f"{job.cache_name}.safetensors") if cache else None)
