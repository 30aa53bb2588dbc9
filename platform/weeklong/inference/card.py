"""What travels with a model's weights: its recipe, its input, and whom it has seen."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import model_validator

from weeklong.inference.outline import FORMAT_VERSION, ModelInput, Outline, assumptions_of
from weeklong.networks.base import WindowShape
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.prepare.settings import RULES
from weeklong.recipes.plugins import family_of, kinds_within, name_of, origin_of, users_kinds
from weeklong.recipes.schema import Recipe
from weeklong.settings import unset
from weeklong.shards.manifest import Stored
from weeklong.shards.people import Fingerprint, fingerprints
from weeklong.shards.reader import ShardSet


class Teacher(Stored):
    name: str | None
    """None for a model that was given as a folder, whose path is nobody else's business."""
    digest: str


class Plugin(Stored):
    family: str
    name: str
    origin: str


class Card(Stored):
    format_version: int = FORMAT_VERSION
    recipe: Recipe
    input: ModelInput
    label_names: list[str] | None = None
    """None for an encoder."""
    transitions: list[list[int]] | None = None
    """A classifier's count of each label following each other, from one step to the next."""
    seen: list[Fingerprint]
    """Those whom it was trained on. The recipe has those on whom a sweep chose its settings."""
    simulated: bool
    """Whether any of its training data was simulated."""
    teachers: tuple[Teacher, ...] = unset(())
    """A student's teacher, then that model's teacher, and so on. `seen` has all whom any of them saw."""

    plugins: tuple[Plugin, ...] = unset(())
    """The user's own kinds in its recipe. They are named in a message if they are missing, and never imported."""

    @model_validator(mode="before")
    @classmethod
    def _require_plugins(cls, stored: Any) -> Any:
        for plugin in map(
            Plugin.model_validate, stored.get("plugins", ()) if isinstance(stored, dict) else ()
        ):
            if (plugin.family, plugin.name) not in {
                (family_of(kind), name_of(kind)) for kind in users_kinds()
            }:
                raise ValueError(
                    f"the model needs the {plugin.family} '{plugin.name}' from {plugin.origin}. "
                    "Give its file as --plugin, or install its package."
                )
        return stored

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, stored: Any) -> Any:
        """Bring a card of version 1 up to date. Those models were trained when rules found the mounting."""
        if (
            isinstance(stored, dict)
            and stored.get("format_version") == 1
            and isinstance(own := stored.get("input"), dict)
        ):
            preparation = {**own.get("preparation", {}), "mounting": RULES}
            return stored | {"format_version": FORMAT_VERSION, "input": own | {"preparation": preparation}}
        return stored

    def for_storing(self, secret: bytes | None) -> "Card":
        """Return the card with no ID in it. With `secret`, the workspace that has it can still tell IDs."""
        recipe = self.recipe.model_copy(
            update={
                # Sweeps before release 0.3 named their data and test subjects here.
                "description": re.sub(
                    r"(?s) on .*\. Subjects that had no part in it: .*", "", self.recipe.description
                ),
                "chosen_on": tuple(one.for_storing(secret) for one in self.recipe.chosen_on),
            }
        )
        seen = [one.for_storing(secret) for one in self.seen]
        plugins = tuple(
            Plugin(family=family_of(kind), name=name_of(kind), origin=origin_of(kind).name)
            for kind in dict.fromkeys(kinds_within(recipe))
        )
        changes = {"format_version": FORMAT_VERSION, "recipe": recipe, "seen": seen, "plugins": plugins}
        return self.model_copy(update=changes)

    @classmethod
    def from_data(cls, recipe: Recipe, datasets: Sequence[ShardSet]) -> "Card":
        return cls(
            recipe=recipe,
            input=ModelInput.from_data(
                recipe.window, datasets, recipe.classifier.optional(datasets[0].manifest.channels)
            ),
            seen=fingerprints(datasets),
            simulated=any(data.manifest.simulated for data in datasets),
        )

    def having_seen(self, people: Iterable[Fingerprint]) -> "Card":
        """Return the card with these people among those seen, each once."""
        seen = {one.digest: one for one in (*self.seen, *people)}
        return self.model_copy(update={"seen": list(seen.values())})

    @property
    def kind(self) -> str:
        return "encoder" if self.label_names is None else "classifier"

    @property
    def along_stretch(self) -> bool:
        """Whether it takes a stretch of any length, and answers for each frame."""
        return self.recipe.classifier.along_stretch

    @property
    def optional_sensors(self) -> list[str]:
        return self.recipe.classifier.optional(self.input.channels) if self.kind == "classifier" else []

    @property
    def outline(self) -> Outline:
        labels, classifier = self.label_names or [], self.recipe.classifier
        return Outline(
            input=self.input,
            label_names=labels,
            transitions=self.transitions or [],
            transition_weights=classifier.transition_weights(labels),
            optional_sensors=self.optional_sensors,
            along_stretch=self.along_stretch,
            window_samples=self.recipe.window.samples,
            input_samples=self.input_shape[1],
            simulated=self.simulated,
            assumptions=assumptions_of(self.recipe.model_dump(mode="json")) if labels else (),
        )

    @property
    def shape(self) -> WindowShape:
        return WindowShape(len(self.input.channels), self.recipe.window.samples, self.input.rate_hz)

    @property
    def margin_samples(self) -> int:
        return self.recipe.classifier.margin_samples if self.kind == "classifier" else 0

    @property
    def input_shape(self) -> tuple[int, int]:
        """(channel, time) of a window with its margins."""
        return self.shape.channels, self.shape.samples + 2 * self.margin_samples

    @property
    def step_samples(self) -> int:
        """The usual length of a step of its time line."""
        if self.along_stretch:
            return FRAME_SAMPLES
        return (
            max(round(self.input.rate_hz), 1)
            if self.recipe.padding == "nan"
            else self.recipe.prediction_hop_samples
        )
