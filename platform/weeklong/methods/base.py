"""What every pretraining method is."""

from typing import ClassVar

import torch
from torch import Generator, Tensor
from torch.nn import functional

from weeklong.augment.base import Chain, ImageChain, apply_chain
from weeklong.errors import InputError
from weeklong.networks.base import Encoder
from weeklong.networks.scalogram import ScalogramEncoder
from weeklong.settings import Choice
from weeklong.shards.pairing import Pairing
from weeklong.training.objective import Objective


class MethodSettings(Choice):
    package: ClassVar[str] = "weeklong.methods"
    masks_padding: ClassVar[bool] = False
    """Whether rows shorter than the window may come padded with NaN. Otherwise they are left out."""

    @property
    def examples_a_window(self) -> int:
        """How many times an epoch draws each window."""
        return 1

    @property
    def pairing(self) -> Pairing | None:
        """If set, each example is a window and a neighbour of it, end to end."""
        return None

    @property
    def least_batch(self) -> int:
        """The fewest windows that one worker can take a step on."""
        return 2

    def build(self, encoder: Encoder) -> Objective:
        """An objective that trains `encoder` in place, from normalised windows."""
        raise NotImplementedError


class TwoViewSettings(MethodSettings):
    """Methods that compare two augmented views of each window."""

    first_view: Chain = ("permutation",)  # type: ignore[assignment]
    second_view: Chain = ("scaling",)  # type: ignore[assignment]
    image_views: ImageChain = ()
    """Applied to both views once a scalogram encoder has made images of them."""

    def views(self, encoder: Encoder, windows: Tensor, generator: Generator) -> Tensor:
        """The encoder's input for all first views, then for all second views."""
        chains = (self.first_view, self.second_view)
        if not self.image_views:
            return torch.cat([apply_chain(chain, windows, generator) for chain in chains])
        if not isinstance(encoder, ScalogramEncoder):
            raise InputError("pretrain.method.image_views needs encoder.name=scalogram.")
        if any(chains):
            images = encoder.transform(
                torch.cat([apply_chain(chain, windows, generator) for chain in chains])
            )
        else:
            images = encoder.transform(windows).repeat(2, 1, 1, 1)
        return apply_chain(self.image_views, images, generator)


def other_view(views: Tensor) -> Tensor:
    """For each view of a batch of pairs, its partner."""
    return views.roll(len(views) // 2, dims=0)


def embedding_spread(embeddings: Tensor) -> Tensor:
    """Near 1 when unit embeddings fill the sphere, and 0 when they have collapsed to a point."""
    units = functional.normalize(embeddings.detach().float(), dim=1)
    return units.std(dim=0, correction=0).mean() * units.shape[1] ** 0.5
