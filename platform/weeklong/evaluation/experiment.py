"""An experiment: a recipe and its data, from which each fold and the final refit make a classifier."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from weeklong.classifiers.stretch_adapting import adapt
from weeklong.errors import InputError
from weeklong.evaluation.budget import within_budget
from weeklong.evaluation.fitting import FoldData, fine_tune, fit_classifier
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.inference.outline import CARD_NAME
from weeklong.pretraining.drift import Drift
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.labels import Labels
from weeklong.pretraining.student import STUDENT_MODULES, StudentJob
from weeklong.progress import begin_stage
from weeklong.recipes.plugins import plugin_digests
from weeklong.recipes.schema import Recipe
from weeklong.recipes.source_code import Digests, source_digests
from weeklong.shards.people import People, fingerprints
from weeklong.shards.reader import ShardSet
from weeklong.shards.windows import Windows, join_windows, load_windows
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.version import VERSION

CALIBRATION_WINDOWS = 512


def fitting_source(*recipes: Recipe) -> Digests:
    """Hash the source code that trains these recipes and gives their answers."""
    return plugin_digests(recipes) | source_digests(
        recipes,
        modules=[
            __name__,
            fit_classifier.__module__,
            adapt.__module__,
            "weeklong.evaluation.predictions",
            "weeklong.evaluation.folds",
            *STUDENT_MODULES,
        ],
    )


@dataclass(frozen=True)
class Experiment:
    recipe: Recipe
    data: ShardSet
    budget: LabelBudget = LabelBudget()  # noqa: RUF009
    seed: int = 0
    model: Model | None = None
    """An encoder to start from, or a finished classifier to score as it is."""
    model_uri: str | None = None
    unlabelled: tuple[ShardSet, ...] = ()
    """What a fold pretrains on instead of its own training subjects, and self-trains on beside them."""
    cache: Location | None = None
    """Keeps each fold's pretraining or teacher, to resume it and to share it among recipes and label budgets."""
    people: People = None  # type: ignore[assignment]
    """Who is who in `datasets`. Unless it is given, it is found from their signal."""
    labelled: tuple[ShardSet, ...] = ()
    """Where the labels come from, if not from the training subjects of `data`. Theirs are then never read.

    The first has all the sensors.
    """
    teacher: Model | None = None
    """Of a student. Without one, each fold first trains a teacher on its labels."""
    teacher_uri: str | None = None
    as_card: bool | None = None
    """Whether to score as the built-in model's card does. By default, a model for another study's data is."""
    fine_tunes: bool = False
    """Whether a classifier given as `model` is trained further on each fold's labels."""

    def __post_init__(self) -> None:
        if self.people is None:
            object.__setattr__(self, "people", People.among(self.data, self.datasets[1:]))

    @property
    def datasets(self) -> list[ShardSet]:
        return [self.data, *self.unlabelled, *self.labelled]

    @property
    def given_model(self) -> Model | None:
        return self.model or self.teacher

    @property
    def scores_as_card(self) -> bool:
        if self.as_card is not None:
            return self.as_card
        return self.recipe.classifier.along_stretch and (
            self.recipe.is_student or self.fine_tunes or not self.uses_own_labels
        )

    @property
    def uses_own_labels(self) -> bool:
        """Whether a fold learns from the labels of its training subjects."""
        return self.trains and not (self.labelled or self.teacher)

    @property
    def trains(self) -> bool:
        return self.model is None or self.model.card.kind == "encoder" or self.fine_tunes

    @property
    def channels(self) -> list[str]:
        if self.given_model and not self._changes_sensors:
            return self.given_model.card.input.channels
        return self.recipe.window.channels((self.labelled or [self.data])[0].manifest.channels)

    @property
    def _changes_sensors(self) -> bool:
        return self.model is not None and self.model.card.recipe.window.sensors != self.recipe.window.sensors

    @property
    def key(self) -> str:
        """Changes with anything that could change a fold's predictions."""
        roles = [len(self.unlabelled), self.scores_as_card, self.teacher is not None, self.fine_tunes]
        return self._key(self.recipe, self.datasets, roles, self.given_model and self.given_model.digest)

    def _key(self, recipe: Recipe, datasets: Sequence[ShardSet], *more: object) -> str:
        settings = recipe.model_dump(mode="json", exclude={"name", "description"})
        # A fingerprint has the channels' names, which --rename changes.
        sets = [[data.fingerprint, *(shard.file for shard in data.shards)] for data in datasets]
        described = [VERSION, fitting_source(recipe), settings, sets, str(self.budget), self.seed, *more]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()[:16]

    def load_windows(self, data: ShardSet | None = None) -> Windows:
        """Return the labelled windows of `data`, by default of those who are tested."""
        optional = self.recipe.classifier.optional(self.channels)
        return load_windows(data or self.data, self.channels, *self.recipe.cutting, optional)

    def fixed_encoder(self) -> Model | None:
        """The encoder, if no fold would change it or anything that it depends on."""
        if not (self.uses_own_labels and self.recipe.classifier.frozen) or self._changes_sensors:
            return None
        if self.model or self.recipe.pretrain or self.recipe.window.normalise:
            return self.model
        model = Model(Card.from_data(self.recipe, [self.data]))
        return None if model.state_dict() else model

    def fit(self, windows: Windows, test_subjects: Sequence[str], device: torch.device) -> Model:
        """Return a classifier to which `test_subjects` have given nothing."""
        return self.fit_and_check(windows, test_subjects, device)[0]

    def fit_and_check(
        self, windows: Windows, test_subjects: Sequence[str], device: torch.device
    ) -> tuple[Model, Drift | None]:
        """Return that classifier and, if it is a student, how far it has drifted from its teacher."""
        if self.model and not self.trains:
            return self.model.to(device), None
        data, cohort, unlabelled = self._fold(windows, test_subjects)
        if self.fine_tunes and self.model and data:
            return fine_tune(self.model, data, self.seed, device), None
        job, start = self._pretraining(data, cohort, unlabelled, device), self.model
        if job:
            begin_stage("training the student" if isinstance(job, StudentJob) else "pretraining")
            checkpoint = Checkpoint(self.cache / f"{job.cache_name}.safetensors") if self.cache else None
            start = job.train(device, checkpoint)
            if isinstance(job, StudentJob):
                return start, job.drift(start)
        assert data is not None
        return self._classifier(self.recipe, data, start, device), None

    def pretraining(
        self, windows: Windows, test_subjects: Sequence[str], device: torch.device
    ) -> PretrainJob | None:
        """Return the fold's pretraining, if it has one, for the caller to run. A student's teacher is trained first."""
        return self._pretraining(*self._fold(windows, test_subjects), device)

    def _fold(
        self, windows: Windows, test_subjects: Sequence[str]
    ) -> tuple[FoldData | None, list[ShardSet], list[ShardSet]]:
        """Return the fold's labelled data, all its signal, and the part of that on which an encoder is pretrained."""
        training, *others = self.people.without(test_subjects, self.datasets)
        unlabelled = others[: len(self.unlabelled)]
        labelled = [data for data in others[len(self.unlabelled) :] if data.shards]
        if self.labelled and not labelled:
            raise InputError(
                "Everyone in --labelled is a test subject of one fold, which leaves it no labels."
            )
        # Whoever is in both data sets counts once.
        cohort = [training, *self.people.without(training.subjects, [training, *unlabelled])[1:]]
        data = None
        if self.uses_own_labels:
            data = self._fold_data([training], windows.of_subjects(training.subjects), cohort)
        elif labelled:
            data = self._fold_data(labelled, join_windows(list(map(self.load_windows, labelled))), cohort)
        return data, cohort, unlabelled or [training]

    def fit_shared_part(self, device: torch.device) -> None:
        """Train and keep what all folds would train alike, so that they need not."""
        windows = join_windows(list(map(self.load_windows, self.labelled)))
        recipe = self.recipe.model_copy(update={"pretrain": None})
        self._classifier(recipe, self._fold_data(self.labelled, windows, ()), None, device)

    @property
    def has_shared_part(self) -> bool:
        """Whether each fold begins by training the same classifier on `labelled` alone."""
        recipe, first = self.recipe, 1 + len(self.unlabelled)
        return (
            bool(self.labelled and self.cache)
            and not (self.given_model or recipe.classifier.uses_unlabelled)
            and (recipe.is_student or not recipe.pretrain)
            and not any(
                self.people.same_as(self.data.subjects, at) for at in range(first, len(self.datasets))
            )
        )

    def _fold_data(
        self, labelled: Sequence[ShardSet], windows: Windows, cohort: Sequence[ShardSet]
    ) -> FoldData:
        rng = np.random.default_rng(self.seed)
        chosen = within_budget(windows, self.budget, self.recipe, self.data.manifest.rate_hz, rng)
        return FoldData(
            labelled, windows, chosen, cohort, rng.permutation(len(windows))[:CALIBRATION_WINDOWS]
        )

    def _classifier(self, recipe: Recipe, data: FoldData, start: Model | None, device: torch.device) -> Model:
        if not (self.cache and self.has_shared_part):
            return fit_classifier(recipe, data, start, self.seed, device)
        folder = self.cache / f"classifier-{self._key(recipe, data.labelled)}"
        if not (folder / CARD_NAME).exists():
            fit_classifier(recipe, data, start, self.seed, device).save(folder)
        model = Model.load(folder)
        # It may have been stored under another recipe's name, and a stored card has no IDs.
        model.card = model.card.model_copy(update={"recipe": recipe}).having_seen(fingerprints(data.labelled))
        return model.to(device)

    def _pretraining(
        self,
        data: FoldData | None,
        cohort: Sequence[ShardSet],
        unlabelled: Sequence[ShardSet],
        device: torch.device,
    ) -> PretrainJob | None:
        if self.recipe.pretrain is None or self.model:
            return None
        if not self.recipe.is_student:
            return PretrainJob.create(self.recipe, unlabelled, self.seed)
        teacher = self.teacher
        if teacher is None:
            assert data is not None
            teacher = self._classifier(self.recipe.model_copy(update={"pretrain": None}), data, None, device)
        labels = Labels.of(data.chosen, data.labelled, self.recipe, teacher.card) if data else None
        if not (cohort := [one for one in cohort if one.shards]):
            raise InputError(
                "A student needs a cohort: leave some subjects out of the test, or give --unlabelled."
            )
        return StudentJob.of(self.recipe, cohort, self.seed, teacher, self.teacher_uri, labels)
