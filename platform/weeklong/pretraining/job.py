"""One pretraining, ready to run in any process: alone in a task, or as each worker of a group."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.recipes.library import with_keys
from weeklong.recipes.plugins import plugin_digests
from weeklong.recipes.schema import PretrainSettings, Recipe
from weeklong.recipes.source_code import Digests, source_digests
from weeklong.shards.corpus import Corpus
from weeklong.shards.reader import ShardSet
from weeklong.shards.stream import WindowStream
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.cuda import to_device
from weeklong.training.loop import Loop, Progress
from weeklong.training.objective import Batch, Objective
from weeklong.version import VERSION

CALIBRATION_WINDOWS = 256
WindowsFrom = Callable[[int], Iterator[NDArray[np.float32]]]


@dataclass(frozen=True)
class PretrainJob:
    card: Card
    settings: PretrainSettings
    stream: WindowStream
    seed: int
    fingerprints: tuple[str, ...]
    until: int | None = None
    """Pause at this step, on the schedule of the whole run."""
    start: Model | None = None
    """A model whose encoder is trained further."""

    @classmethod
    def create(
        cls, recipe: Recipe, datasets: Sequence[ShardSet], seed: int, start: Model | None = None
    ) -> "PretrainJob":
        if recipe.pretrain is None:
            raise InputError(f"Recipe {recipe.name} has no pretraining. Use it with `weeklong evaluate`.")
        card = Card.from_data(recipe, datasets)
        if start:
            changes = {"recipe": recipe, "simulated": card.simulated or start.card.simulated}
            card = start.card.model_copy(update=changes).having_seen(card.seen)
        stream = stream_for(card, recipe.pretrain, datasets, seed)
        return cls(
            card, recipe.pretrain, stream, seed, tuple(data.fingerprint for data in datasets), start=start
        )

    def with_train(self, values: Mapping[str, Any]) -> Self:
        """Return the job with these keys of `pretrain.train` set."""
        recipe = with_keys(
            self.card.recipe, {f"pretrain.train.{key}": value for key, value in values.items()}
        )
        card = self.card.model_copy(update={"recipe": recipe})
        return replace(self, card=card, settings=recipe.pretrain or self.settings)

    @property
    def steps(self) -> int:
        return self.settings.train.total_steps(
            self.stream.corpus.windows * self.settings.method.examples_a_window
        )

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the encoder. Two jobs with the same identity can share a checkpoint."""
        shaping = self.card.recipe.model_dump(
            mode="json", include={"window", "encoder", "pretrain"}, exclude={"pretrain": {"adapt"}}
        )
        return (
            shaping
            | {
                "channels": self.card.input.channels,
                "data": list(self.fingerprints),
                "seed": self.seed,
            }
            | ({"start": self.start.weights_digest} if self.start else {})
        )

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:24]

    @property
    def source(self) -> Digests:
        """Hashes of the source code that builds and trains the encoder."""
        settings = self.card.recipe.encoder, self.settings
        return source_digests(settings, modules=["weeklong.training.loop"]) | plugin_digests(settings)

    @property
    def cache_name(self) -> str:
        """For an encoder that is kept only to spare work. It changes with the source code and the shards too."""
        files = [source.file for source in self.stream.corpus.sources]
        return hashlib.sha256(json.dumps([VERSION, self.key, self.source, files]).encode()).hexdigest()[:24]

    def build(self) -> tuple[Model, Objective]:
        """Return the untrained model, and the objective that trains its encoder."""
        model = Model(self.card, self.seed)
        if self.start:
            model.encoder.load_state_dict(self.start.encoder.state_dict())
        else:
            sample = next(WindowStream(self.stream.corpus).batches(0, 1, CALIBRATION_WINDOWS))
            model.encoder.calibrate(model.standardise(torch.from_numpy(sample)))
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(self.seed + 1)
            return model, self.settings.method.build(model.encoder)

    def batches(
        self,
        model: Model,
        windows: Iterable[NDArray[np.float32]],
        first_step: int,
        places: range,
        device: torch.device,
    ) -> Iterator[Batch]:
        """Turn the windows of one worker's `places`, from `first_step` on, into the objective's batches."""
        for own in windows:
            yield {"windows": model.standardise(to_device(torch.from_numpy(own), device))}

    def loop(self, objective: Objective, device: torch.device) -> Loop:
        return Loop(objective, self.settings.train, self.steps, self.seed, device)

    def train(
        self,
        device: torch.device,
        checkpoint: Checkpoint | None = None,
        report: Callable[[Progress], None] = lambda _: None,
        windows_from: WindowsFrom | None = None,
    ) -> Model:
        """Train to the last step in this process. Without `windows_from`, it cuts its own batches too."""
        (model, objective), size = self.build(), self.settings.train.batch_size
        model.to(device)

        def batches_from(step: int) -> Iterator[Batch]:
            windows = windows_from(step) if windows_from else self.stream.batches(step, self.steps, size)
            return self.batches(model, windows, step, range(size), device)

        self.loop(objective, device).run(batches_from, checkpoint, report, self.until)
        return model.eval()

    def restore(self, checkpoint: Checkpoint) -> tuple[Model, int]:
        """The model as the checkpoint has it, and the steps it has done."""
        model, objective = self.build()
        done = checkpoint.restore(objective)
        return model.eval(), done


def stream_for(
    card: Card, settings: PretrainSettings, datasets: Sequence[ShardSet], seed: int
) -> WindowStream:
    """Return the windows of these data sets that the card's model is pretrained on."""
    window, channels = card.recipe.window, card.input.channels
    corpus = Corpus.over(
        datasets,
        channels,
        settings.window_samples or window.samples,
        settings.hop_samples or window.hop_samples,
        settings.select,
        seed,
        settings.method.masks_padding,
        card.recipe.classifier.optional(channels),
    )
    return WindowStream(corpus, settings.method.pairing)
