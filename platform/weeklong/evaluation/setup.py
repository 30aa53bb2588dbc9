"""From names and flags to a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from weeklong.errors import InputError
from weeklong.evaluation.splits import LabelBudget
from weeklong.evaluation.study import Study
from weeklong.inference.card import Card
from weeklong.ingest.opener import DataOpener, require_axes
from weeklong.ingest.resolve import require_data
from weeklong.progress import note
from weeklong.recipes.documents import differences
from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe, with_flags
from weeklong.recipes.schema import Recipe
from weeklong.remarks import listed
from weeklong.storage import Location
from weeklong.tracking.models import open_model, pin_model
from weeklong.workspace import Workspace

FREE_WINDOW_KEYS = ("window.samples", "window.hop_samples", "window.scoring")


def choose_recipe(name: str | None, overrides: Sequence[str], card: Card | None) -> Recipe:
    """A model brings its window, encoder and pretraining; a recipe given with it brings the classifier."""
    if card is None:
        return load_recipe(name or DEFAULT_RECIPE, overrides)
    recipe = card.recipe
    if name:
        if card.kind == "classifier":
            raise InputError("--model is a finished classifier and is scored as it is. Leave out --recipe.")
        given = load_recipe(name)
        taken = given.model_dump(include={"name", "description"}) | {"classifier": given.classifier}
        recipe = recipe.model_copy(update=taken | {"chosen_on": (*recipe.chosen_on, *given.chosen_on)})
        if unused := [
            key for key in ("window", "encoder", "pretrain") if getattr(given, key) != getattr(recipe, key)
        ]:
            note(f"--model brings its own {listed(unused)}, so only the classifier of {name} is used.")
    changed = with_flags(recipe, overrides)
    free: tuple[str, ...] = (
        (*FREE_WINDOW_KEYS, "classifier") if card.kind == "encoder" else ("window.hop_samples",)
    )
    if card.kind == "encoder" and recipe.encoder.fits_any_sensors:
        free += ("window.sensors",)
    for change in differences(recipe.model_dump(mode="json"), changed.model_dump(mode="json")):
        if not change.startswith(free):
            raise InputError(
                f"--set cannot change what --model has fixed ({change}). It may set {', '.join(free)}."
            )
    return changed


def _options(card: Card | None, reorient: bool | None) -> dict[str, Any]:
    """A model is given recordings as `predict` would prepare them for it.

    An encoder from before release 0.3 does not say which axes it learned, and gets the default.
    """
    if card and (card.kind == "classifier" or "reorient" in card.input.preparation):
        return card.outline.ingest_options(reorient)
    return {"reorient": reorient}


@dataclass(frozen=True)
class StudyRequest:
    """A study in the words of the command line."""

    data: str | None
    recipe: str | None = None
    model: str | None = None
    overrides: Sequence[str] = ()
    unlabelled: Sequence[str] = ()
    renames: Sequence[str] = ()
    labels: str = "all"
    seed: int = 0
    reorient: bool | None = None

    def check(self, workspace: Workspace) -> None:
        """Refuse what can be refused before the wait for Ray."""
        LabelBudget.parse(self.labels)
        require_data([self.data, *self.unlabelled], workspace)
        card = open_model(workspace, self.model).card if self.model else None
        window = choose_recipe(self.recipe, self.overrides, card).window
        needed = window.channels(card.input.channels if card else ())
        DataOpener(workspace, self.renames).require(self.data, needed, card.optional_sensors if card else ())

    def open(self, workspace: Workspace) -> tuple[Study, int]:
        """The study, and how many recordings had to be skipped for it."""
        budget = LabelBudget.parse(self.labels)
        uri = pin_model(workspace, self.model) if self.model else None
        model = open_model(workspace, uri) if uri else None
        recipe = choose_recipe(self.recipe, self.overrides, model.card if model else None)
        wanted = (
            self.unlabelled if recipe.classifier.uses_unlabelled or (recipe.pretrain and not model) else ()
        )
        if self.unlabelled and not wanted:
            note(f"{recipe.name} neither pretrains nor self-trains here, so --unlabelled is not used.")
        options = _options(model.card if model else None, self.reorient)
        rate_hz = model.card.input.rate_hz if model else recipe.window.rate_hz
        opener = DataOpener(workspace, self.renames, rate_hz, options)
        labelled, *others = opener.open([self.data, *wanted])
        require_axes(options, labelled)
        cache = Location.of(workspace.checkpoints) / ".folds"
        study = Study(recipe, labelled, budget, self.seed, model, uri, tuple(others), cache)
        return study, opener.skipped
