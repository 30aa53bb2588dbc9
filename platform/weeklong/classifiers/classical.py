"""What the classical classifiers share: they learn from embeddings, and keep their state as plain arrays."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from weeklong.classifiers.base import Classifier, ClassifierSettings, TrainingData
from weeklong.errors import InputError


class Arrays(nn.Module):
    """Named tensors whose shapes are known only after fitting. They spare storing a pickled estimator."""

    def keep(self, **arrays: NDArray | Tensor | float) -> None:
        for name, values in arrays.items():
            self.register_buffer(name, torch.as_tensor(values).clone())

    def __getitem__(self, name: str) -> Tensor:
        return self.get_buffer(name)

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *rest: Any) -> None:  # type: ignore[override]
        self.keep(
            **{key.removeprefix(prefix): value for key, value in state_dict.items() if key.startswith(prefix)}
        )
        super()._load_from_state_dict(state_dict, prefix, *rest)


class Classical(Classifier):
    """Subclasses see only the classes that occur in training, numbered from 0."""

    def __init__(self, encoder: Any, classes: int, settings: Any) -> None:
        super().__init__(encoder, classes)
        self.settings, self.arrays = settings, Arrays()

    def learn(self, features: NDArray[np.float32], labels: NDArray[np.intp], data: TrainingData) -> None:
        raise NotImplementedError

    def probabilities(self, features: Tensor) -> Tensor:
        raise NotImplementedError

    def fit(self, data: TrainingData) -> None:
        present, labels = np.unique(data.windows.labels, return_inverse=True)
        if len(present) < 2:
            only = data.windows.label_names[present[0]]
            raise InputError(
                f"All training windows show '{only}', and {self.settings.name} needs two classes or more."
            )
        self.arrays.keep(present=present)
        self.learn(data.embed(self.encoder, data.windows), labels, data)
        self.to(data.device)

    def classify(self, embeddings: Tensor) -> Tensor:
        everything = embeddings.new_zeros(len(embeddings), self.classes)
        return everything.index_copy_(
            1, self.arrays["present"], self.probabilities(embeddings).to(everything)
        )


class ClassicalSettings(ClassifierSettings):
    @property
    def frozen(self) -> bool:
        return True
