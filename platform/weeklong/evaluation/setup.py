"""From names and flags to an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass

from weeklong.errors import InputError
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.card import Card
from weeklong.inference.derived_recipes import student_recipe, with_free_keys
from weeklong.ingest.opener import DataOpener, require_axes
from weeklong.ingest.resolve import require_data
from weeklong.pretraining.setup import ingest_options
from weeklong.progress import note
from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe
from weeklong.recipes.schema import Recipe
from weeklong.remarks import listed
from weeklong.storage import Location
from weeklong.tracking.bundles import pin_model
from weeklong.tracking.models import open_model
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
    free: tuple[str, ...] = (
        (*FREE_WINDOW_KEYS, "classifier") if card.kind == "encoder" else ("window.hop_samples",)
    )
    if card.kind == "encoder" and recipe.encoder.fits_any_sensors:
        free += ("window.sensors",)
    return with_free_keys(recipe, overrides, "--model", free)


@dataclass(frozen=True)
class ExperimentRequest:
    """An experiment in the words of the command line."""

    data: str | None
    recipe: str | None = None
    model: str | None = None
    overrides: Sequence[str] = ()
    unlabelled: Sequence[str] = ()
    renames: Sequence[str] = ()
    labels: str = "all"
    seed: int = 0
    reorient: bool | None = None
    labelled: Sequence[str] = ()
    teacher: str | None = None
    as_card: bool | None = None
    fine_tunes: bool = False
    """Whether `model` was given as --start-from."""

    def check(self, workspace: Workspace) -> None:
        """Refuse what can be refused before the wait for Ray."""
        LabelBudget.parse(self.labels)
        if self.model and self.teacher:
            raise InputError("Give --model or --teacher, not both.")
        require_data([self.data, *self.unlabelled, *self.labelled], workspace)
        card = open_model(workspace, named).card if (named := self.model or self.teacher) else None
        if self.fine_tunes and card and not (card.kind == "classifier" and card.along_stretch):
            raise InputError(
                "--start-from takes a classifier that runs along stretches, such as builtin. "
                "Give an encoder as --model."
            )
        if self.model and self.labelled and not self.fine_tunes and card and card.kind == "classifier":
            raise InputError("--model is a finished classifier and learns no labels. Give it as --teacher.")
        window = self._recipe(card).window
        needed = window.channels(card.input.channels if card else ())
        DataOpener(workspace, self.renames).require(self.data, needed, card.optional_sensors if card else ())

    def open(self, workspace: Workspace) -> tuple[Experiment, int]:
        """Return the experiment, and how many recordings had to be skipped for it."""
        uri = pin_model(workspace, named) if (named := self.model or self.teacher) else None
        model = open_model(workspace, uri) if uri else None
        recipe = self._recipe(model.card if model else None)
        finished = self.model and model and model.card.kind == "classifier"
        learns_without_labels = recipe.classifier.uses_unlabelled or (recipe.pretrain and not self.model)
        wanted = self.unlabelled if learns_without_labels and not finished else ()
        if self.unlabelled and not wanted:
            note(f"{recipe.name} neither pretrains nor self-trains here, so --unlabelled is not used.")
        options = ingest_options(model.card if model else None, self.reorient)
        rate_hz = model.card.input.rate_hz if model else recipe.window.rate_hz
        opener = DataOpener(workspace, self.renames, rate_hz, options)
        data, *others = opener.open([self.data, *wanted, *self.labelled])
        require_axes(options, data)
        experiment = Experiment(
            recipe,
            data,
            LabelBudget.parse(self.labels),
            self.seed,
            model=model if self.model else None,
            model_uri=uri if self.model else None,
            unlabelled=tuple(others[: len(wanted)]),
            cache=Location.of(workspace.checkpoints) / ".folds",
            labelled=tuple(sorted(others[len(wanted) :], key=lambda one: -len(one.manifest.channels))),
            teacher=model if self.teacher else None,
            teacher_uri=uri if self.teacher else None,
            as_card=self.as_card,
            fine_tunes=self.fine_tunes,
        )
        return experiment, opener.skipped

    def _recipe(self, card: Card | None) -> Recipe:
        if self.teacher and card:
            return student_recipe(self.recipe, self.overrides, card)
        return choose_recipe(self.recipe, self.overrides, card)
