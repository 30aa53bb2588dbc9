"""All that a pretraining learns from, and the job that this makes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from weeklong.errors import InputError
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.labels import Labels
from weeklong.pretraining.student import StudentJob
from weeklong.recipes.schema import Recipe
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class PretrainInputs:
    recipe: Recipe
    cohort: Sequence[ShardSet]
    """Its labels, if it has any, are never read."""
    seed: int = 0
    model: Model | None = None
    """The teacher, if the recipe is a student's. Otherwise an encoder to train further."""
    model_uri: str | None = None
    labelled: Sequence[ShardSet] = ()
    """What a student learns from besides its teacher."""

    @property
    def datasets(self) -> list[ShardSet]:
        return [*self.cohort, *self.labelled]

    @cached_property
    def job(self) -> PretrainJob:
        if not self.recipe.is_student:
            return PretrainJob.create(self.recipe, self.cohort, self.seed, self.model)
        if self.model is None:
            raise InputError(
                f"Recipe {self.recipe.name} trains a student. Give a --teacher, such as `builtin`."
            )
        labels = Labels.load(self.labelled, self.recipe, self.model.card) if self.labelled else None
        return StudentJob.of(self.recipe, self.cohort, self.seed, self.model, self.model_uri, labels)
