"""From names and flags to what a pretraining learns from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from weeklong.errors import InputError
from weeklong.inference.card import Card
from weeklong.inference.derived_recipes import continued_recipe, student_recipe
from weeklong.inference.model import Model
from weeklong.ingest.opener import DataOpener, require_axes
from weeklong.ingest.resolve import require_data
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe
from weeklong.recipes.schema import Recipe
from weeklong.shards.reader import ShardSet
from weeklong.tracking.bundles import pin_model
from weeklong.tracking.models import open_model
from weeklong.workspace import Workspace


def ingest_options(card: Card | None, reorient: bool | None) -> dict[str, Any]:
    """A model is given recordings as `predict` would prepare them for it.

    An encoder from before release 0.3 does not say which axes it learned, and gets the default.
    """
    if card and (card.kind == "classifier" or "reorient" in card.input.preparation):
        return card.outline.ingest_options(reorient)
    return {"reorient": reorient}


@dataclass(frozen=True)
class PretrainRequest:
    """A pretraining in the words of the command line."""

    workspace: Workspace
    data: Sequence[str] = ()
    recipe_name: str | None = None
    overrides: Sequence[str] = ()
    teacher: str | None = None
    labelled: Sequence[str] = ()
    start: str | None = None
    renames: Sequence[str] = ()
    reorient: bool | None = None
    seed: int = 0

    @cached_property
    def _model_uri(self) -> str | None:
        named = self.start if self.teacher is None else self.teacher
        return None if named is None else pin_model(self.workspace, named)

    @cached_property
    def _model(self) -> Model | None:
        return open_model(self.workspace, self._model_uri) if self._model_uri else None

    @cached_property
    def recipe(self) -> Recipe:
        if self._model is None:
            return load_recipe(self.recipe_name or DEFAULT_RECIPE, self.overrides)
        choose = student_recipe if self.teacher else continued_recipe
        return choose(self.recipe_name, self.overrides, self._model.card)

    @cached_property
    def _options(self) -> dict[str, Any]:
        return ingest_options(self._model.card if self._model else None, self.reorient)

    @cached_property
    def opener(self) -> DataOpener:
        rate_hz = self._model.card.input.rate_hz if self._model else self.recipe.window.rate_hz
        return DataOpener(self.workspace, self.renames, rate_hz, self._options)

    def check(self, monitor: str | None = None) -> None:
        """Refuse what can be refused before the wait for Ray."""
        if self.teacher and self.start:
            raise InputError("Give --teacher or --from, not both. A student starts from its teacher.")
        if not self.teacher and (self.labelled or self.recipe.is_student):
            what = "--labelled is for" if self.labelled else f"Recipe {self.recipe.name} trains"
            raise InputError(f"{what} a student. Give a --teacher, such as `builtin`.")
        if self.teacher and not self.data:
            raise InputError(
                "A student needs a cohort to learn from. Give its recordings or shards as --data."
            )
        require_data([*self.data, *self.labelled, monitor], self.workspace)
        card = self._model.card if self._model else None
        needed = self.recipe.window.channels(card.input.channels if card else ())
        for source in (*self.data, *self.labelled):
            self.opener.require(source, needed, self.recipe.classifier.optional(needed))

    def open(self, monitor: str | None = None) -> tuple[PretrainInputs, ShardSet | None]:
        """Return the inputs, and the shards of `monitor` if that is given. Raw files are ingested."""
        cohort: list[str | None] = [*self.data] or [None]
        datasets = self.opener.open([*cohort, *self.labelled, *([monitor] if monitor else [])])
        for data in datasets if self._model else ():
            require_axes(self._options, data)
        monitored = datasets.pop() if monitor else None
        own, labelled = datasets[: len(cohort)], datasets[len(cohort) :]
        return PretrainInputs(self.recipe, own, self.seed, self._model, self._model_uri, labelled), monitored
