"""From the labels of data sets that divide activities differently to the classes of one model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from weeklong.settings import Settings


class LabelScheme(Settings):
    merge: dict[str, list[str]] = {}
    """A class, and the labels that become it."""
    either: dict[str, list[str]] = {}
    """A label that says only that one of these classes is right. Data without them all keep it as a class."""

    @property
    def renames(self) -> dict[str, str]:
        return {old: new for new, olds in self.merge.items() for old in olds}

    def classes(self, labels: Sequence[str]) -> list[str]:
        return [name for name in labels if name not in self.either or set(self.either[name]) - set(labels)]

    def allowed(self, labels: Sequence[str], classes: Sequence[str] | None = None) -> NDArray[np.bool_]:
        """(label, class): the classes that each label may mean. By default they are those of the labels."""
        classes = self.classes(labels) if classes is None else classes

        def meanings(name: str) -> list[str]:
            vaguer = [other for other, parts in self.either.items() if name in parts]
            return [name] if name in classes else [*self.either.get(name, ()), *vaguer]

        return np.array([np.isin(classes, meanings(name)) for name in labels]).reshape(
            len(labels), len(classes)
        )

    def as_scored(self, names: Sequence[str], among: Sequence[str]) -> list[str]:
        """Where a vaguer label is `among` those in play, its classes are scored as that label."""
        vaguer = {part: name for name, parts in self.either.items() if name in among for part in parts}
        return [vaguer.get(name, name) for name in names]
