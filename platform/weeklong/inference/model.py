"""A model: an encoder or a classifier with its card, and the bundle that stores it."""

import hashlib
from pathlib import Path

import torch
from torch import Tensor, nn

from weeklong.classifiers.base import Classifier
from weeklong.errors import InputError
from weeklong.inference.card import Card
from weeklong.inference.outline import CARD_NAME, FORMAT_VERSION, WEIGHTS_NAME
from weeklong.networks.base import Encoder
from weeklong.networks.layers import Standardise
from weeklong.recipes.plugins import plugin_digests
from weeklong.settings import parse
from weeklong.storage import Location
from weeklong.training.checkpoint import read_tensors, to_bytes


class Model(nn.Module):
    """Maps windows in g, (batch, channel, time), to class probabilities, or to embeddings for an encoder."""

    def __init__(self, card: Card, seed: int = 0) -> None:
        super().__init__()
        self.card = card
        self.standardise = Standardise(card.input.mean, card.input.std)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            self.network: Encoder | Classifier = card.recipe.encoder.build(card.shape)
            if card.label_names is not None:
                self.network = card.recipe.classifier.build(self.network, len(card.label_names))
        self.eval()

    @property
    def encoder(self) -> Encoder:
        return self.network.encoder if isinstance(self.network, Classifier) else self.network

    @property
    def digest(self) -> str:
        """Changes with anything that could change the model's answers."""
        described = self.card.model_dump_json() + "".join(plugin_digests(self.card.recipe).values())
        content = described.encode() + to_bytes(self.state_dict())
        return hashlib.sha256(content).hexdigest()[:16]

    @property
    def weights_digest(self) -> str:
        """Depends on the weights alone, so it stays the same when the model is exported or renamed."""
        return hashlib.sha256(to_bytes(self.network.state_dict())).hexdigest()[:16]

    def require_classifier(self) -> Classifier:
        if not isinstance(self.network, Classifier):
            raise InputError(
                "This model is an encoder. Make a classifier of it with `weeklong evaluate --register`."
            )
        return self.network

    @property
    def classifier(self) -> Classifier:
        return self.require_classifier()

    def without_margins(self, windows: Tensor) -> Tensor:
        margin = self.card.margin_samples
        return windows[..., margin : windows.shape[-1] - margin]

    def embed(self, windows: Tensor) -> Tensor:
        return self.encoder(self.standardise(self.without_margins(windows)))

    def forward(self, windows: Tensor) -> Tensor:
        return self.network(self.standardise(windows))

    def files(self, secret: bytes | None = None) -> dict[str, bytes]:
        """Return the bundle's files by name. The card comes last, so a folder that has one is complete."""
        card = self.card.for_storing(secret).model_dump_json(indent=1)
        return {WEIGHTS_NAME: to_bytes(self.network.state_dict()), CARD_NAME: f"{card}\n".encode()}

    def save(self, folder: Path | Location, secret: bytes | None = None) -> None:
        for name, content in self.files(secret).items():
            (Location.of(folder) / name).write_bytes(content)

    @classmethod
    def load(cls, folder: Path | Location) -> "Model":
        """Read a bundle. It holds only JSON and tensors, so loading runs no code from it."""
        location = Location.of(folder)
        file = location / CARD_NAME
        if not file.exists():
            raise InputError(f"{location} is not a weeklong model: it has no {CARD_NAME}.")
        stored = file.read_versioned(FORMAT_VERSION)
        model = cls(parse(Card, stored, str(file)))
        try:
            model.network.load_state_dict(read_tensors(location / WEIGHTS_NAME))
        except RuntimeError as error:
            raise InputError(
                f"{location / WEIGHTS_NAME} does not fit the recipe in {CARD_NAME}: {error}"
            ) from error
        return model
