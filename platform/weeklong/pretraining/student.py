"""A pretraining that makes a classifier: a student of another one, on the same feed and loop."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, repeat
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from weeklong.classifiers.base import batch_slices
from weeklong.classifiers.crops import Crops
from weeklong.classifiers.stretch import StretchClassifier, StretchSettings
from weeklong.classifiers.student import StudentObjective
from weeklong.inference.builtin import PREFIX
from weeklong.inference.card import Teacher
from weeklong.inference.model import Model
from weeklong.methods.student import StudentSettings
from weeklong.networks.dilated import in_whole_frames
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.pretraining.drift import Drift
from weeklong.pretraining.job import PretrainJob, stream_for
from weeklong.pretraining.labels import Labels
from weeklong.recipes.plugins import plugin_digests
from weeklong.recipes.schema import Recipe
from weeklong.recipes.source_code import Digests, source_digests
from weeklong.runtime.threads import map_ahead
from weeklong.shards.people import fingerprints
from weeklong.shards.reader import ShardSet
from weeklong.shards.stream import WindowStream
from weeklong.training.cuda import to_device
from weeklong.training.objective import Batch, Objective

STUDENT_MODULES = (__name__, StudentObjective.__module__)
SAMPLE_WINDOWS = 1024
"""Of the cohort, from which class shares and drift are judged: nine hours, at the usual length."""
CROP_THREADS = 4
"""A GPU needs labelled crops faster than one core cuts them."""


@dataclass(frozen=True, kw_only=True)
class StudentJob(PretrainJob):
    teacher: Model
    labels: Labels | None

    @classmethod
    def of(
        cls,
        recipe: Recipe,
        cohort: Sequence[ShardSet],
        seed: int,
        teacher: Model,
        teacher_uri: str | None = None,
        labels: Labels | None = None,
    ) -> "StudentJob":
        """The student has its teacher's input, classes and transitions, and knows all whom either saw."""
        assert recipe.pretrain is not None
        name = teacher_uri if teacher_uri and teacher_uri.startswith((PREFIX, "models:")) else None
        simulated = [teacher.card.simulated, bool(labels and labels.simulated)]
        changes = {
            "recipe": recipe,
            "teachers": (Teacher(name=name, digest=teacher.weights_digest), *teacher.card.teachers),
            "simulated": any([*simulated, *(data.manifest.simulated for data in cohort)]),
        }
        people = [*fingerprints(cohort), *(labels.people if labels else ())]
        card = teacher.card.model_copy(update=changes).having_seen(people)
        stream, data = (
            stream_for(card, recipe.pretrain, cohort, seed),
            tuple(one.fingerprint for one in cohort),
        )
        return cls(
            card, recipe.pretrain, stream, seed, data, teacher=copy.deepcopy(teacher).cpu(), labels=labels
        )

    @property
    def method(self) -> StudentSettings:
        assert isinstance(self.settings.method, StudentSettings)
        return self.settings.method

    @property
    def inherits(self) -> bool:
        """Whether it starts from its teacher's weights, as it does unless its network has another size."""
        return self.card.recipe.encoder == self.teacher.card.recipe.encoder

    @property
    def identity(self) -> dict[str, Any]:
        return super().identity | {
            "classifier": self.card.recipe.classifier.model_dump(mode="json"),
            "teacher": self.card.teachers[0].digest,
            "labels": self.labels and self.labels.digest,
        }

    @property
    def source(self) -> Digests:
        classifier = self.card.recipe.classifier
        return (
            super().source | source_digests(classifier, modules=STUDENT_MODULES) | plugin_digests(classifier)
        )

    def build(self) -> tuple[Model, Objective]:
        model = Model(self.card, self.seed)
        if self.inherits:
            model.load_state_dict(self.teacher.state_dict())
        objective = StudentObjective(
            _network(model),
            _network(self.teacher),
            model.standardise,
            self.card.input.channels,
            self.card.label_names or (),
            self.labels.windows.label_names if self.labels else (),
            _answers(self.teacher, self._sample()).mean(0),
            self.method,
            self.steps,
            self.inherits,
        )
        return model, objective

    def batches(
        self,
        model: Model,
        windows: Iterable[NDArray[np.float32]],
        first_step: int,
        places: range,
        device: torch.device,
    ) -> Iterator[Batch]:
        labelled = self._crops(first_step, places, CROP_THREADS if device.type == "cuda" else 1)
        for own, crops in zip(windows, labelled, strict=False):
            arrays = {"windows": own} | crops
            yield {key: to_device(torch.from_numpy(values), device) for key, values in arrays.items()}

    def _crops(self, first_step: int, places: range, threads: int) -> Iterator[dict[str, NDArray]]:
        """Yield one worker's labelled crops for each step. They depend on the seed and the step alone."""
        if self.labels is None:
            return repeat({})
        settings = self.card.recipe.classifier
        assert isinstance(settings, StretchSettings)
        frames = -(-self.stream.example_shape[1] // FRAME_SAMPLES)
        crops = Crops(self.labels.windows, settings.crops.model_copy(update={"frames": frames}))
        size = max(round(self.method.labelled_share * (len(places) // self.method.candidates)), 1)

        def cut(step: int) -> dict[str, NDArray]:
            batch = crops.batch(size, np.random.default_rng([self.seed, step, places.start]))
            return {"crops": batch.pop("windows"), **batch}

        return map(cut, count(first_step)) if threads == 1 else map_ahead(cut, count(first_step), threads)

    def drift(self, student: Model) -> Drift:
        """Compare the student's answers with its teacher's, on a sample of the cohort."""
        sample = self._sample()
        return Drift.between(
            _answers(self.teacher, sample), _answers(student, sample), self.card.label_names or ()
        )

    def _sample(self) -> NDArray[np.float32]:
        corpus = self.stream.corpus.unbalanced()
        return next(WindowStream(corpus).batches(0, 1, min(SAMPLE_WINDOWS, corpus.windows)))


def _network(model: Model) -> StretchClassifier:
    assert isinstance(model.network, StretchClassifier)
    return model.network


@torch.no_grad()
def _answers(model: Model, windows: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the probabilities (second, class) for all the seconds of these windows."""
    network, found = _network(model).eval(), []
    device = network.head.weight.device
    for part in batch_slices(len(windows), windows[0].size, device, 2**18):
        raw, valid = in_whole_frames(torch.from_numpy(windows[part]).to(device))
        found.append(network.logits(model.standardise(raw), valid).softmax(2)[valid].cpu().numpy())
    return np.concatenate(found)
